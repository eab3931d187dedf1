"""uvicorn's HTTP, with room for a 1 Mb query in an address, and with its own refusals as problems."""

from asyncio import Transport
from http import HTTPStatus
from typing import cast

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from genodb._app.api.lingering import LingeringTransport
from genodb._app.api.problems import MEDIA_TYPE, problem

_MAX_ADDRESS_BYTES = 2 << 20
_MAX_HEADER_BYTES = 1 << 20


class Protocol(HttpToolsProtocol):
    url: bytes = b""
    _head_bytes: int | None = None  # read since this request's head began; None after its end
    _outlet: LingeringTransport | None = None  # of the latest request

    def data_received(self, data: bytes) -> None:
        if self._outlet and self._outlet.lingers:
            return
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
        self._outlet = LingeringTransport(self.cycle)
        self.cycle.transport = cast(Transport, self._outlet)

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
