"""/sequence: GA4GH refget 2.0. Its statuses are the specification's, so a bad parameter gets 400."""

import json
import re
from typing import Annotated, Any

from fastapi import Path, Query, Request, Response
from fastapi.responses import JSONResponse
from pydantic import WithJsonSchema
from starlette.exceptions import HTTPException

from genodb._app.api.accept import preferred
from genodb._app.api.access import archive_of
from genodb._app.api.problems import documented
from genodb._app.api.ranges import header_parameters, parse_range, range_of, ranged_replies, send_bytes
from genodb._app.api.routing import topic
from genodb._app.api.work import run
from genodb._app.operations.reading import refget
from genodb.models import SequenceReply, ServiceInfo

router = topic("refget", prefix="/sequence")

_TEXT = "text/vnd.ga4gh.refget.v2.0.0+plain"
_JSON = "application/vnd.ga4gh.refget.v2.0.0+json"
_NOT_ACCEPTABLE: dict[int | str, dict[str, Any]] = {406: documented("Accept allows no type of this reply.")}
_ERRORS = _NOT_ACCEPTABLE | {404: documented("No sequence has this digest, or it is not computed yet.")}
Identifier = Annotated[
    str,
    Path(
        description="An MD5, `SQ.` and a GA4GH digest, or a TRUNC512. Its namespace may come first.",
        examples=["f1f8f4bf413b16ad135722aa4591043e", "ga4gh:SQ.aKF498dAxcJAqme6QYQ7EZ07-fiw8Kw2"],
    ),
]
_Position = Annotated[str | None, WithJsonSchema({"type": "integer", "minimum": 0})]


class _RefgetJson(JSONResponse):
    media_type = _JSON


@router.get(
    "/service-info", response_model=ServiceInfo, response_class=_RefgetJson, responses=_NOT_ACCEPTABLE
)
async def refget_service_info(request: Request) -> Response:
    """What this refget service supports."""
    info = refget.describe_service(str(request.base_url)).model_dump()
    if _version(request, _JSON, "application/json") == 1:
        info["service"] = info["refget"] | {"supported_api_versions": ["1.0.0", "2.0.0"]}
    return _json(info)


@router.get(
    "/{id}",
    response_class=Response,
    responses=ranged_replies(_TEXT, "Upper-case letters, and nothing else.", "ACGT")
    | _ERRORS
    | {
        400: documented("A position or Range is malformed, both are given, or `start` is past the end."),
        501: documented("`start` is past `end`: circular sequences are not supported."),
    },
    openapi_extra={"parameters": header_parameters(("Range", "One range of bytes.", "bytes=1-2"))},
)
async def get_sequence(
    request: Request,
    id: Identifier,
    start: Annotated[_Position, Query(description="0-based.")] = None,
    end: Annotated[_Position, Query(description="Exclusive.")] = None,
) -> Response:
    """A sequence, or a part of it."""
    _version(request, _TEXT, "text/plain")
    headers = {"Content-Type": f"{_TEXT}; charset=us-ascii", "Vary": "Accept"}
    by_query = start is not None or end is not None
    if by_query and "range" in request.headers:
        raise HTTPException(400, "give either Range, or start and end")
    headers["Accept-Ranges"] = "none" if by_query else "bytes"

    def work() -> Response:
        if by_query:
            part = refget.get_sequence(archive_of(request), id, _position(start), _position(end))
            return send_bytes(request, lambda *_: part.chunks, part.size or 0, None, headers)
        sequence = refget.find_sequence(archive_of(request), id)
        length, headers["ETag"] = sequence.digest.length, f'"{sequence.digest.sha.hex()}"'
        asked = range_of(request, headers["ETag"])
        span = None if asked is None else parse_range(asked, length)
        if asked is not None and span is None:
            raise HTTPException(400, "Range must be one range of bytes, such as bytes=0-99")
        return send_bytes(request, sequence.read, length, span, headers)

    return await run(request, work)


@router.get("/{id}/metadata", response_model=SequenceReply, response_class=_RefgetJson, responses=_ERRORS)
async def get_sequence_metadata(request: Request, id: Identifier) -> Response:
    """A sequence's digests and length, and up to 100 of the places that hold it."""
    reply = await run(request, lambda: refget.describe_sequence(archive_of(request), id))
    _version(request, _JSON, "application/json")
    return _json(reply.model_dump())


def _position(text: str | None) -> int | None:
    """What is no whole number counts as negative."""
    return None if text is None else int(text) if re.fullmatch("[0-9]{1,30}", text) else -1


def _json(body: dict[str, Any]) -> Response:
    return Response(json.dumps(body), headers={"Vary": "Accept"}, media_type=f"{_JSON}; charset=us-ascii")


def _version(request: Request, own: str, plain: str) -> int:
    """Of refget, as Accept asks. They differ only in service-info."""
    first = own.replace("v2.0.0", "v1.0.0")
    if (chosen := preferred(request, [own, first, plain])) is None:
        raise HTTPException(406, f"this route answers only with {own}; accept that, or {plain}")
    return 1 if chosen == first else 2
