"""What genodb needs of HTTP/1 that neither uvicorn's settings nor a middleware can give.

tests/api/test_http_protocol.py fails if a release of uvicorn changes what this rests on.
"""

import re
import socket
import struct
from email.utils import formatdate
from http import HTTPStatus
from typing import Any

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle

from genodb._app.api.problems import MEDIA_TYPE, problem

_MAX_ADDRESS_BYTES = 2 << 20
_MAX_HEADER_BYTES = 1 << 20
_ABSOLUTE = re.compile(rb"https?://([^/]*)(.*)", re.IGNORECASE)


class Protocol(HttpToolsProtocol):
    """Makes room for a 1 Mb query in an address, bounds headers, declines upgrades, spares HTTP/1.0 chunks,
    and words the parser's refusals as problems.
    """

    url: bytes = b""
    _head_bytes = 0  # read since a request began, or since its head or a piece of its body ended
    _plain_head: bytes | None = None  # that of a request for an upgrade, without the asking
    _is_refused = False

    def data_received(self, data: bytes) -> None:
        super().data_received(b"")  # It only stops the idle timer: it would drop the body of an upgrade.
        while data and not self._is_refused:
            # The parser would hold a header or trailer of any length, and before any token is checked.
            self._head_bytes += len(data)
            data = self._parse(data)
            if self._has_long_headers():
                self.send_400_response("")

    def _parse(self, data: bytes) -> bytes:
        """Gives what is left to parse. The parser takes all after an upgrade's head for another protocol."""
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserError:
            self.send_400_response("")
        except httptools.HttpParserUpgrade as upgrade:
            head, self._plain_head = self._plain_head or b"", None
            self.parser = httptools.HttpRequestParser(self)
            return head + data[int(upgrade.args[0]) :]
        return b""

    def _has_long_headers(self) -> bool:
        return self._head_bytes - len(self.url) > _MAX_HEADER_BYTES

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._head_bytes = 0

    def on_url(self, url: bytes) -> None:
        super().on_url(url)
        if len(self.url) > _MAX_ADDRESS_BYTES:
            raise ValueError("the address is too long")  # the parser stops, and send_400_response follows

    def on_headers_complete(self) -> None:
        self._head_bytes, version = 0, self.parser.get_http_version()
        if self.parser.should_upgrade() and any(name == b"upgrade" for name, _ in self.headers):
            lines = [b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, version.encode())]
            lines += [b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"]
            self._plain_head = b"\r\n".join([*lines, b"", b""])
            return
        # httptools splits only addresses under 64 KB. The request's task starts after this returns.
        self.url, _, query = self.url.partition(b"?")
        if absolute := _ABSOLUTE.match(self.url):  # Its host counts, and not the header's (RFC 9112, 3.2.2).
            self.url = absolute[2] or b"/"
            self.headers[:] = [(key, absolute[1] if key == b"host" else text) for key, text in self.headers]
        self.expect_100_continue &= version != "1.0"
        super().on_headers_complete()
        self.scope["query_string"] = query
        self.headers = []  # Trailers land here, and not among the request's headers.
        if version != "1.1":
            _end_by_closing(self.cycle)

    def on_body(self, body: bytes) -> None:
        self._head_bytes = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        if self._plain_head is None:
            super().on_message_complete()

    def send_400_response(self, msg: str) -> None:
        if self._is_refused:
            return
        self._is_refused, cycle = True, self.cycle
        if cycle and not cycle.response_complete and not cycle.more_body:
            self.shutdown()  # The client would take a refusal for the reply to its earlier request.
            return
        if len(self.url) > _MAX_ADDRESS_BYTES:
            status, detail = HTTPStatus(414), "the address passes 2 MiB; send its parameters by POST"
        elif self._has_long_headers():
            status, detail = HTTPStatus(431), "the headers pass 1 MiB; send fewer"
        else:
            status, detail = HTTPStatus(400), "this is not valid HTTP; percent-encode names in the address"
        body = bytes(problem(status.value, detail).body)
        head = (
            f"HTTP/1.1 {status.value} {status.phrase}\r\ndate: {formatdate(usegmt=True)}\r\n"
            f"content-type: {MEDIA_TYPE}\r\ncontent-length: {len(body)}\r\nconnection: close\r\n\r\n"
        )
        if not (self.pipeline or (cycle and cycle.response_started and cycle.more_body)):
            self.transport.write(head.encode() + body)
        self.transport.close()


def _end_by_closing(cycle: RequestResponseCycle) -> None:
    """HTTP/1.0 has no chunks. Until the reply is whole, closing resets, so no part is taken for all of it."""
    send, connection = cycle.send, cycle.transport.get_extra_info("socket")

    async def send_plainly(message: Any) -> None:
        if not cycle.transport.is_closing():
            is_whole = message["type"] == "http.response.body" and not message.get("more_body")
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", not is_whole, 0))
        cycle.expected_content_length = len(message.get("body", b""))
        await send(message)

    cycle.chunked_encoding, cycle.keep_alive = False, False
    cycle.send = send_plainly  # type: ignore[method-assign]
