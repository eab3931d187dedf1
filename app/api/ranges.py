"""Range requests (RFC 9110, section 14)."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from fastapi import Request, Response
from starlette.exceptions import HTTPException

from genodb._app.api.preconditions import REVALIDATE
from genodb._app.api.problems import documented
from genodb._app.api.streaming import stream
from genodb._app.operations.reading.indexed_files import check_range
from genodb.errors import GenodbError

Reader = Callable[[int, int], Iterator[bytes]]  # the bytes from start to end

_RANGE = re.compile(r"bytes=(?:([0-9]{1,30})-([0-9]{0,30})|-([0-9]{1,30}))", re.IGNORECASE)


def parse_range(text: str, size: int) -> tuple[int, int] | None:
    """The start and end, or None for anything but one range of bytes."""
    if not (match := _RANGE.fullmatch(text.strip())):
        return None
    first, last, suffix = match.groups()
    start = max(size - int(suffix), 0) if suffix else int(first)
    try:
        return check_range(start, int(last) + 1 if last else None, size)
    except GenodbError as error:
        raise HTTPException(416, str(error), {"Content-Range": f"bytes */{size}"}) from None


def range_of(request: Request, etag: str) -> str | None:
    """The Range header, unless it is to be ignored."""
    is_current = request.headers.get("if-range", etag) == etag
    return request.headers.get("range") if is_current and not _is_head(request) else None


def send_file(request: Request, read: Reader, size: int, tag: str, media_type: str) -> Response:
    """Call this on the operation's thread. `tag` must change whenever the bytes do."""
    etag = f'"{tag}"'
    headers = {"ETag": etag, "Accept-Ranges": "bytes", "Cache-Control": REVALIDATE}
    conditions = request.scope["state"].get("conditions")
    if conditions and conditions.is_known(etag, reading=True):  # They come before the range.
        return Response(status_code=304, headers=headers)
    span = parse_range(range_of(request, etag) or "", size)
    return send_bytes(request, read, size, span, headers | {"Content-Type": media_type})


def send_bytes(
    request: Request, read: Reader, size: int, span: tuple[int, int] | None, headers: Mapping[str, str]
) -> Response:
    start, end = span or (0, size)
    headers = {**headers, "Content-Length": str(end - start)}
    if span:
        headers["Content-Range"] = f"bytes {start}-{end - 1}/{size}"
    response = stream(request, iter(()) if _is_head(request) else read(start, end), headers)
    response.status_code = 206 if span else 200
    return response


def ranged_replies(media_type: str, description: str, example: str) -> dict[int | str, dict[str, Any]]:
    content = {media_type: {"schema": {"type": "string"}, "example": example}}
    return {
        200: {"description": description, "content": content},
        206: {"description": "The bytes that Content-Range names.", "content": content},
        416: documented("The range lies outside."),
    }


def header_parameters(*headers: tuple[str, str, str]) -> list[dict[str, Any]]:
    """For a route's `openapi_extra`, from each header's name, description and example."""
    return [
        {
            "name": name,
            "in": "header",
            "description": text,
            "schema": {"type": "string", "examples": [example]},
        }
        for name, text, example in headers
    ]


def _is_head(request: Request) -> bool:
    return "bodiless" in request.scope["state"]
