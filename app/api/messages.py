"""What RFC 9110 and 9112 ask of every request and reply, whatever the route."""

import asyncio
import re
from contextlib import suppress

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from genodb._app.api.permissions import only_reads
from genodb._app.api.preconditions import Conditions
from genodb._app.api.problems import problem
from genodb.errors import GenodbError
from genodb.models.problems import error_of

_HOST = re.compile(rb"(\[[\w:.%-]+\]|[\w.~%!$&'()*+,;=-]*)(:[0-9]*)?")
_LINGER_SECONDS, _SILENT_SECONDS = 30, 2
_CLOSE = (b"connection", b"close")


class Semantics:
    """Refuses what would be misread, answers HEAD as GET, and holds a reply against its conditions.

    Routes find `conditions` in the request's state, and `bodiless` once nobody will read the reply's body.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        names = [name for name, _ in scope["headers"]]
        try:
            _check_head(scope, names)
        except GenodbError as error:
            return await problem(error.status, str(error), {"Connection": "close"})(scope, receive, send)
        if scope["method"] == "HEAD":
            scope = {**scope, "method": "GET"}
            scope["state"]["bodiless"] = True
        if b"if-match" in names or b"if-none-match" in names:
            scope["state"]["conditions"] = Conditions.of(Headers(scope=scope))
            send = _conditionally(scope, receive, send)
        await self._app(scope, receive, send)


def _check_head(scope: Scope, names: list[bytes]) -> None:
    version, hosts = scope["http_version"], names.count(b"host")
    if version not in ("1.0", "1.1"):
        raise error_of(505, "this server speaks HTTP/1.1 and 1.0; use one of those")
    if hosts > 1 or (version == "1.1" and not hosts):
        raise error_of(400, "send exactly one Host header")
    if hosts and not _HOST.fullmatch(scope["headers"][names.index(b"host")][1].strip()):
        raise error_of(400, "the Host header is malformed; send a name or an address, and any port")
    if b"transfer-encoding" in names:
        if version == "1.0":
            raise error_of(400, "HTTP/1.0 has no Transfer-Encoding; send Content-Length")
        if ",".join(Headers(scope=scope).getlist("transfer-encoding")).strip().lower() != "chunked":
            raise error_of(501, "the only Transfer-Encoding here is chunked; send a compressed file as it is")
    if b"content-range" in names and scope["method"] in ("PUT", "POST", "PATCH"):
        raise error_of(400, "a body cannot come in parts; send all of it, without Content-Range")


def _conditionally(scope: Scope, receive: Receive, send: Send) -> Send:
    """For a route that only reads. A write is checked before it is made."""
    state, is_replaced = scope["state"], False

    async def reply(message: Message) -> None:
        nonlocal is_replaced
        if is_replaced:
            return
        if message.get("status") not in (200, 206) or not only_reads(scope["method"], state["route"]):
            return await send(message)
        try:
            etag = Headers(raw=message["headers"]).get("etag", "")
            if not state["conditions"].is_known(etag, reading=scope["method"] == "GET"):
                return await send(message)
            kept = [header for header in message["headers"] if not header[0].startswith(b"content-")]
            await send({**message, "status": 304, "headers": kept})
            await send({"type": "http.response.body"})
        except GenodbError as error:
            await problem(error.status, str(error))(scope, receive, send)
        is_replaced = state["bodiless"] = True

    return reply


def lingering(application: ASGIApp) -> ASGIApp:
    """Drops the rest of a body that was answered early, before the reply counts as ended (RFC 9112, 9.6).

    Closing at once would reset the connection, and a client that is still sending would never read the reply.
    """

    async def handle(scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method", "GET") in ("GET", "HEAD"):
            return await application(scope, receive, send)
        is_unread, is_asked_for = True, False

        async def read() -> Message:
            nonlocal is_unread, is_asked_for
            is_asked_for = True
            message = await receive()
            is_unread = message.get("more_body", False)
            return message

        async def reply(message: Message) -> None:
            if message["type"] == "http.response.start":
                # The body may never come, and the next request would then be taken for it.
                if message["status"] == 408 or (not is_asked_for and "expect" in Headers(scope=scope)):
                    message = {**message, "headers": list(dict.fromkeys([*message["headers"], _CLOSE]))}
            elif is_unread and not message.get("more_body"):
                await send({**message, "more_body": True})
                with suppress(TimeoutError):
                    async with asyncio.timeout(_LINGER_SECONDS):
                        while is_unread:
                            await asyncio.wait_for(read(), _SILENT_SECONDS)
                message = {"type": "http.response.body"}
            await send(message)

        await application(scope, read, reply)

    return handle
