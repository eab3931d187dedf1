"""Ranges of files that threads read side by side, and the temporary file that holds what has no other."""

import io
import os
import sys
import tempfile
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO

from genodb._app.formats.streams import ARCHIVES, Readable, read_fully
from genodb.errors import TooLargeError

PIECE_SIZE = 1 << 20


class Window(io.RawIOBase):
    """A range of a file, with a position of its own. `read_at` takes a size and an offset."""

    def __init__(self, read_at: Callable[[int, int], bytes], start: int, size: int) -> None:
        self._read_at, self._start, self._position = read_at, start, 0
        self.size = size

    @classmethod
    def of_file(cls, path: Path, size: int) -> "Window":
        """It keeps nothing open, so there may be any number."""
        return cls(partial(_read_file, path), 0, size)

    def part(self, start: int = 0, size: int | None = None) -> "Window":
        """By default all of it, from the start."""
        left = max(0, self.size - start)
        return Window(self._read_at, self._start + start, left if size is None else min(size, left))

    def read(self, size: int = -1, /) -> bytes:
        left = self.size - self._position
        size = left if size < 0 else min(size, left)
        piece = self._read_at(size, self._start + self._position) if size > 0 else b""
        self._position += len(piece)
        return piece

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        position = offset + (0, self._position, self.size)[whence]
        if position < 0:
            raise OSError("an offset lies before the start")
        self._position = position
        return position


def _read_file(path: Path, size: int, offset: int) -> bytes:
    with path.open("rb", buffering=0) as file:
        return os.pread(file.fileno(), size, offset)


class Spool:
    """A file in `folder` with no name, which is made when first needed and goes with its last window."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._file: IO[bytes] | None = None

    def keep(self, source: Readable, *, shrink: bool = True, limit: int = sys.maxsize) -> Window:
        """With `shrink` it is compressed, unless it already is. `Input` undoes that."""
        from genodb._app.runtime import zstd

        if self._file is None:
            self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
            weakref.finalize(self, _discard, self._file)
        start, piece = self._file.tell(), read_fully(source, PIECE_SIZE)
        shrink = shrink and not ARCHIVES.match(piece[:16])
        size = 0
        while piece:
            if (size := size + len(piece)) > limit:
                raise TooLargeError(
                    f"the input is over the limit of {limit:,} bytes; raise GENODB_MAX_UPLOAD"
                )
            self._file.write(zstd.compress(piece, 1) if shrink else piece)
            piece = read_fully(source, PIECE_SIZE)
        self._file.flush()
        return Window(self._read_at, start, self._file.tell() - start)

    def _read_at(self, size: int, offset: int) -> bytes:
        assert self._file
        return os.pread(self._file.fileno(), size, offset)


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # A full disk has been reported, and fails the last write again.
        file.close()
