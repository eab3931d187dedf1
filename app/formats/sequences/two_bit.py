"""UCSC's 2bit format as FASTA. It is read from start to end, so it may come through a pipe."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from genodb._app.formats.sequences.flat_files import wrapped
from genodb._app.formats.streams import Readable, read_fully
from genodb._app.runtime.arrays import Integers
from genodb.errors import InvalidInputError

PIECE_BASES = 1 << 20
# The four letters of each byte, as one word.
_SPELLED = np.frombuffer(b"TCAG", np.uint8)[np.arange(256)[:, None] >> np.array([6, 4, 2, 0]) & 3]
_WORDS = _SPELLED.view(np.uint32).ravel()


class _Reader:
    def __init__(self, source: Readable) -> None:
        self._source, self._position = source, 0
        self._order: Literal["little", "big"] = "little" if self.take(4)[0] == 0x43 else "big"

    def take(self, size: int) -> bytes:
        pieces = [self._piece(min(PIECE_BASES, size - start)) for start in range(0, size, PIECE_BASES)]
        return b"".join(pieces)

    def _piece(self, size: int) -> bytes:
        piece = read_fully(self._source, size)
        self._position += len(piece)
        if len(piece) < size:
            raise self.damaged("it ends too soon")
        return piece

    def number(self, size: int = 4) -> int:
        return int.from_bytes(self.take(size), self._order)

    def go_to(self, position: int) -> None:
        if position < self._position:
            raise self.damaged("its sequences overlap")
        while self._position < position:
            self._piece(min(PIECE_BASES, position - self._position))

    def runs(self, length: int) -> Integers:
        """Their starts and ends by turns, which never fall."""
        count = self.number()
        if count > length + 1:
            raise self.damaged("a sequence has more runs than bases")
        word = "<u4" if self._order == "little" else ">u4"
        starts, sizes = np.frombuffer(self.take(8 * count), word).reshape(2, count)
        bounds = np.column_stack([starts, starts.astype(np.int64) + sizes]).ravel()
        if (np.diff(bounds, append=length) < 0).any():
            raise self.damaged("its runs of N or of lower case are out of order")
        return bounds

    def damaged(self, cause: str) -> InvalidInputError:
        return InvalidInputError(
            f"the 2bit file is damaged at byte {self._position:,}: {cause}; copy or download it again"
        )


def two_bit_as_fasta(source: Readable) -> Iterator[bytes]:
    reader = _Reader(source)
    version, count, _ = reader.number(), reader.number(), reader.number()
    if version > 1:
        raise reader.damaged(f"its version is {version}")
    index = []
    for _ in range(count):
        name = reader.take(reader.number(1))
        if not name or min(name) < ord(" "):
            raise reader.damaged("a name is empty or not text")
        index.append((reader.number(8 if version else 4), name))
    for offset, name in sorted(index):
        reader.go_to(offset)
        yield b">" + name + b"\n"
        yield from wrapped(_letters(reader))


def _letters(reader: _Reader) -> Iterator[bytes]:
    length = reader.number()
    unknown, lower, _ = reader.runs(length), reader.runs(length), reader.number()
    for start in range(0, length, PIECE_BASES):
        size = min(PIECE_BASES, length - start)
        letters = _WORDS[np.frombuffer(reader.take((size + 3) // 4), np.uint8)].view(np.uint8)[:size]
        letters[_within(unknown, start, size)] = ord("N")
        letters |= _within(lower, start, size).view(np.uint8) << 5
        yield letters.tobytes()


def _within(bounds: Integers, start: int, size: int) -> "np.typing.NDArray[np.bool_]":
    """For each of these positions, whether it is in a run."""
    first, last = np.searchsorted(bounds, [start, start + size])
    lengths = np.diff(bounds[first:last], prepend=start, append=start + size)
    return np.repeat(np.arange(first, last + 1) % 2 == 1, lengths)
