"""Every error leaves as application/problem+json (RFC 9457)."""

import errno
import json
import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.routing import Match, Route

from genodb.errors import GenodbError
from genodb.models.problems import problem_type

MEDIA_TYPE = "application/problem+json"
_HEADERS = {401: {"WWW-Authenticate": 'Bearer realm="genodb"'}, 429: {"Retry-After": "1"}}
log = logging.getLogger("genodb")


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None, **members: Any) -> Response:
    body = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail}
    text = json.dumps(body | members, ensure_ascii=False).encode(errors="replace")
    return Response(text, status, {**_HEADERS.get(status, {}), **(headers or {})}, MEDIA_TYPE)


def documented(description: str) -> dict[str, Any]:
    """An error, for a route's `responses`."""
    schema = {"$ref": "#/components/schemas/Problem"}
    return {"description": description, "content": {MEDIA_TYPE: {"schema": schema}}}


def handle_errors(application: FastAPI) -> None:
    application.exception_handler(GenodbError)(_expected)
    application.exception_handler(RequestValidationError)(_invalid)
    application.exception_handler(HTTPException)(_refused)
    application.exception_handler(MemoryError)(_exhausted)
    application.exception_handler(Exception)(_unexpected)


async def _expected(request: Request, error: GenodbError) -> Response:
    if error.status in (500, 507):
        log.error("%s", error)
    return problem(error.status, str(error), type=problem_type(error))


async def _exhausted(request: Request, error: MemoryError) -> Response:
    log.error("out of memory in %s %s", request.method, request.url.path)
    return problem(503, "the server is out of memory; ask for less at once, or give it more")


async def _invalid(request: Request, error: RequestValidationError) -> Response:
    faults = map(_plainly, error.errors()[:5])
    return problem(422, "; ".join(faults) + "; /docs describes this route")


def _plainly(fault: Mapping[str, Any]) -> str:
    """Pydantic's `query.q` would read as a fault of the search's query."""
    if fault["type"] == "json_invalid":
        return f"the body is not JSON, from character {fault['loc'][-1]} on"
    place, *path = fault["loc"] or ("body",)
    kind = {"body": "field", "header": "header"}.get(place, "parameter")
    subject = f"the {kind} {'.'.join(map(str, path))[:100]!r}" if path else f"the {place}"
    if fault["type"] == "missing":
        return f"{subject} is missing"
    if fault["type"] == "extra_forbidden":
        return f"{subject} is unknown"
    if fault["msg"].startswith("Input should "):
        return subject + str(fault["msg"]).removeprefix("Input")
    return f"{subject}: {fault['msg']}"


async def _refused(request: Request, error: HTTPException) -> Response:
    if request.method == "OPTIONS" and request.scope["path"] == "*":
        return Response(status_code=204)
    if error.status_code == 405:
        # Starlette names the methods of the first route with this path only.
        routes = [route for route in request.app.routes if isinstance(route, Route)]
        matching = [route for route in routes if route.matches(request.scope)[0] != Match.NONE]
        methods = {method for route in matching for method in route.methods or ()}
        allowed = ", ".join(sorted(methods | {"HEAD"} if "GET" in methods else methods))
        if request.method == "OPTIONS":
            return Response(status_code=204, headers={"Allow": allowed})
        return problem(405, f"this route takes {allowed}, not {request.method}", {"Allow": allowed})
    if error.status_code == 404 and "\n" in request.scope["path"]:
        return problem(422, "a name cannot hold a line break")
    if error.status_code == 404:
        return problem(404, "no route has this path; /docs lists them")
    return problem(error.status_code, error.detail, error.headers)


async def _unexpected(request: Request, error: Exception) -> Response:
    """The server goes on to log the traceback and close the connection."""
    closing = {"Connection": "close"}
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return problem(507, "the server's disk is full; free some space and send this again", closing)
    return problem(500, "the server failed; its log has the cause", closing)
