"""Replies of any length. One that fails midway never ends cleanly."""

import asyncio
import json
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import Executor

from fastapi import Request, Response
from starlette.types import Receive, Scope, Send

from genodb._app.api.problems import log
from genodb._app.api.work import cancelling, threads_of
from genodb._app.archive.progress import Deadline
from genodb.errors import GenodbError

_PIECE_BYTES = 1 << 20
_HEADER_BYTES = 3000  # proxies refuse replies with more than 4 KB of headers


def stream(
    request: Request,
    chunks: Iterator[bytes],
    headers: Mapping[str, str],
    deadline: Deadline | None = None,
) -> Response:
    """Call this on the operation's thread. A short reply is finished there, and an early error raised."""
    pieces = _Pieces(chunks)
    first = pieces.pull()
    headers = {**headers, "X-Content-Type-Options": "nosniff"}
    if pieces.finished:
        return Response(first, headers=headers)
    return _Streamed(first, pieces, threads_of(request).quick, deadline or Deadline(), headers)


def list_header(name: str, texts: Sequence[str]) -> dict[str, str]:
    """A header that holds a JSON array in ASCII. The last item counts any that did not fit."""
    kept: list[str] = []
    room = _HEADER_BYTES
    for text in texts:
        room -= len(json.dumps(text)) + 2
        if room < 0:
            kept.append(f"and {len(texts) - len(kept)} more")
            break
        kept.append(text)
    return {name: json.dumps(kept).replace("\x7f", r"\u007f")} if kept else {}


class _Pieces:
    """Joins small chunks, and reads one ahead: the last byte leaves only once every check has passed."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._ahead: list[bytes] = []
        self.finished = False

    def pull(self) -> bytes:
        taken, size = self._ahead, sum(map(len, self._ahead))
        for chunk in filter(None, self._chunks):
            if size >= _PIECE_BYTES:
                self._ahead = [chunk]
                break
            taken.append(chunk)
            size += len(chunk)
        else:
            self.finished = True
        return b"".join(taken)

    def close(self) -> None:
        if isinstance(self._chunks, Generator):
            self._chunks.close()


class _Streamed(Response):
    """Makes the next piece on a thread while it sends this one. A slow client holds no thread."""

    def __init__(
        self,
        first: bytes,
        pieces: _Pieces,
        pool: Executor,
        deadline: Deadline,
        headers: Mapping[str, str],
    ) -> None:
        self.status_code, self.background = 200, None
        self.init_headers(headers)
        self._piece, self._pieces, self._pool, self._deadline = first, pieces, pool, deadline

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await send({"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers})
        if scope["state"].get("bodiless"):
            self._pool.submit(self._pieces.close)
            return await send({"type": "http.response.body"})
        try:
            with cancelling(self._deadline, receive):
                await self._send_pieces(send)
        except GenodbError as error:
            # The server closes the connection of a reply that was left unfinished.
            if error.status == 500:
                log.error("A reply was broken off: %s", error)

    async def _send_pieces(self, send: Send) -> None:
        while not self._pieces.finished:
            pulling = self._pool.submit(self._pieces.pull)
            try:
                await send({"type": "http.response.body", "body": self._piece, "more_body": True})
                self._piece = await asyncio.wrap_future(pulling)
                self._deadline.check()
            except BaseException:
                # A generator cannot be closed while it runs, and closing it may block.
                pulling.add_done_callback(lambda _: self._pool.submit(self._pieces.close))
                raise
        await send({"type": "http.response.body", "body": self._piece})
