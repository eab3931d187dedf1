"""uvicorn's HTTP, with room for a 1 Mb query in an address, and with its own refusals as problems."""

from http import HTTPStatus

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from app.api.problems import MEDIA_TYPE, problem

_MAX_ADDRESS_BYTES = 2 << 20


class Protocol(HttpToolsProtocol):
    url: bytes = b""

    def on_url(self, url: bytes) -> None:
        super().on_url(url)
        if len(self.url) > _MAX_ADDRESS_BYTES:
            raise ValueError("the address is too long")  # the parser stops, and send_400_response follows

    def on_headers_complete(self) -> None:
        # httptools splits only addresses under 64 KB. The request's task starts after this returns.
        self.url, _, query = self.url.partition(b"?")
        super().on_headers_complete()
        self.scope["query_string"] = query

    def send_400_response(self, msg: str) -> None:
        if len(self.url) > _MAX_ADDRESS_BYTES:
            status, detail = HTTPStatus(414), "the address passes 2 MiB; send its parameters by POST"
        else:
            status, detail = HTTPStatus(400), "this is not valid HTTP; percent-encode names in the address"
        body = bytes(problem(status.value, detail).body)
        head = (
            f"HTTP/1.1 {status.value} {status.phrase}\r\ncontent-type: {MEDIA_TYPE}\r\n"
            f"content-length: {len(body)}\r\nconnection: close\r\n\r\n"
        )
        self.transport.write(head.encode() + body)
        self.transport.close()
