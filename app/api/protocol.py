"""What genodb needs of HTTP, beyond uvicorn's settings."""

import asyncio
from contextlib import suppress
from http import HTTPStatus

from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from genodb._app.api.problems import MEDIA_TYPE, problem

_MAX_ADDRESS_BYTES = 2 << 20
_MAX_HEADER_BYTES = 1 << 20
_LINGER_SECONDS, _SILENT_SECONDS = 30, 2


def lingering(application: ASGIApp) -> ASGIApp:
    """Drops the rest of a body that was answered early, before the reply counts as ended (RFC 9112, 9.6).

    Closing at once would reset the connection, and a client that is still sending would never read the reply.
    """

    async def handle(scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method", "GET") == "GET":
            return await application(scope, receive, send)
        is_unread = True

        async def read() -> Message:
            nonlocal is_unread
            message = await receive()
            is_unread = message.get("more_body", False)
            return message

        async def reply(message: Message) -> None:
            if is_unread and message["type"] == "http.response.body" and not message.get("more_body"):
                await send({**message, "more_body": True})
                with suppress(TimeoutError):
                    async with asyncio.timeout(_LINGER_SECONDS):
                        while is_unread:
                            await asyncio.wait_for(read(), _SILENT_SECONDS)
                message = {"type": "http.response.body"}
            await send(message)

        await application(scope, read, reply)

    return handle


class Protocol(HttpToolsProtocol):
    """Makes room for a 1 Mb query in an address, bounds headers, and words the parser's refusals as problems.

    uvicorn has no settings for these. tests/api/test_http_protocol.py fails if a release changes this class.
    """

    url: bytes = b""
    _head_bytes: int | None = None  # read since this request's head began; None after its end

    def data_received(self, data: bytes) -> None:
        # The parser would hold a header of any length, and before any token is checked.
        if self._head_bytes is not None:
            self._head_bytes += len(data)
        super().data_received(data)
        if self._has_long_headers() and not self.transport.is_closing():
            self.send_400_response("")

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._head_bytes = 0

    def _has_long_headers(self) -> bool:
        return (self._head_bytes or 0) - len(self.url) > _MAX_HEADER_BYTES

    def on_url(self, url: bytes) -> None:
        super().on_url(url)
        if len(self.url) > _MAX_ADDRESS_BYTES:
            raise ValueError("the address is too long")  # the parser stops, and send_400_response follows

    def on_headers_complete(self) -> None:
        self._head_bytes = None
        # httptools splits only addresses under 64 KB. The request's task starts after this returns.
        self.url, _, query = self.url.partition(b"?")
        super().on_headers_complete()
        self.scope["query_string"] = query

    def send_400_response(self, msg: str) -> None:
        if len(self.url) > _MAX_ADDRESS_BYTES:
            status, detail = HTTPStatus(414), "the address passes 2 MiB; send its parameters by POST"
        elif self._has_long_headers():
            status, detail = HTTPStatus(431), "the headers pass 1 MiB; send fewer"
        else:
            status, detail = HTTPStatus(400), "this is not valid HTTP; percent-encode names in the address"
        body = bytes(problem(status.value, detail).body)
        head = (
            f"HTTP/1.1 {status.value} {status.phrase}\r\ncontent-type: {MEDIA_TYPE}\r\n"
            f"content-length: {len(body)}\r\nconnection: close\r\n\r\n"
        )
        self.transport.write(head.encode() + body)
        self.transport.close()
