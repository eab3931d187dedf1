"""Streams what users upload."""

import io
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Protocol

from genodb._client.connection import Progress


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


Source = str | os.PathLike[str] | bytes | Readable  # a path, the content itself, or a binary file


class Sending:
    """Reads sources one after another, and reports their bytes as one stage."""

    def __init__(self, sources: list[Source], progress: Progress | None) -> None:
        sizes = [_size(source) for source in sources]  # a missing file fails before anything is sent
        self._total = None if None in sizes else sum(filter(None, sizes))
        self._done, self._progress = 0, progress

    def chunks(self, source: Source) -> Iterator[bytes]:
        with _open(source) as file:
            while chunk := file.read(1 << 20):
                if isinstance(chunk, str):
                    raise TypeError("open the file in binary mode")
                yield chunk
                self._done += len(chunk)
                if self._progress is not None:
                    self._progress("uploading", self._done, self._total)


def _open(source: Source) -> AbstractContextManager[Readable]:
    if isinstance(source, str | os.PathLike):
        return open(source, "rb", buffering=0)
    return io.BytesIO(source) if isinstance(source, bytes) else nullcontext(source)


def _size(source: Source) -> int | None:
    if isinstance(source, str | os.PathLike):
        return os.stat(source).st_size or None
    return len(source) if isinstance(source, bytes) else None
