"""Hands a request's body to an operation's thread, in bounded memory."""

import asyncio
import os
import tempfile
from concurrent.futures import CancelledError, Future
from functools import partial
from typing import Self

from fastapi import Request

from genodb._app.api.access import archive_of
from genodb._app.formats.spool import Window
from genodb.errors import GenodbError, TooLargeError

PIECE_BYTES = 1 << 20
_IDLE_SECONDS = 600


class UploadError(GenodbError):
    """The body did not arrive whole."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status


class Body:
    """Make and close it on the event loop; `read` it on a thread. It raises if the client drops."""

    def __init__(self, request: Request) -> None:
        self._receive = request.receive
        self._loop = asyncio.get_running_loop()
        # Nothing is asked for before the first read, so that `Expect: 100-continue` spares a refused upload.
        self._coming: Future[tuple[bytes, bool]] | None = None
        self._piece, self._offset = b"", 0
        self._more, self._closed = True, False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._closed = True
        if self._coming is not None:
            self._coming.cancel()

    def read(self, size: int, /) -> bytes:
        while self._offset == len(self._piece) and self._more:
            self._coming = self._coming or self._ask()
            try:
                self._piece, self._more = self._coming.result()
            except CancelledError:
                raise UploadError(503, "the server is stopping; send the upload again") from None
            self._offset = 0
            self._coming = self._ask() if self._more else None
        data = self._piece[self._offset : self._offset + size]
        self._offset += len(data)
        return data

    def _ask(self) -> Future[tuple[bytes, bool]]:
        return asyncio.run_coroutine_threadsafe(self._gather(), self._loop)

    async def _gather(self) -> tuple[bytes, bool]:
        parts, size, more = [], 0, True
        while more and size < PIECE_BYTES:
            if self._closed:
                raise asyncio.CancelledError
            try:
                async with asyncio.timeout(_IDLE_SECONDS):
                    message = await self._receive()
            except TimeoutError:
                raise UploadError(408, f"the upload stalled for {_IDLE_SECONDS} s; send it again") from None
            if message["type"] == "http.disconnect":
                raise UploadError(400, "the client left before the upload's end")
            parts.append(message.get("body", b""))
            size += len(parts[-1])
            more = message.get("more_body", False)
        return b"".join(parts), more


class Spool:
    """A body that waits in the data folder, in a file with no name, which therefore outlives no failure."""

    def __init__(self, request: Request) -> None:
        settings = archive_of(request).settings
        self._limit = settings.max_upload
        self._file = tempfile.TemporaryFile(dir=settings.data)  # noqa: SIM115
        self.size = 0

    def write(self, data: bytes | memoryview) -> None:
        self.size += len(data)
        if self.size > self._limit:
            raise TooLargeError(f"the body passes {self._limit:,} bytes; raise GENODB_MAX_UPLOAD")
        self._file.write(data)

    def take(self, body: Body) -> Window:
        start = self.size
        while data := body.read(PIECE_BYTES):
            self.write(data)
        return self.since(start)

    def since(self, start: int) -> Window:
        self._file.flush()
        return Window(partial(os.pread, self._file.fileno()), start, self.size - start)

    def close(self) -> None:
        self._file.close()
