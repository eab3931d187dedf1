"""A pack's blob: its genomes' fragments, coded piece by piece along the reference.

Format 1 has one piece, whose fragments are the whole sequences.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from genodb._app.compress._block_coder import BlockCoder
from genodb._app.compress._blocks import Blocks
from genodb._app.compress._haplotypes import Haplotypes
from genodb._app.compress._pool_coder import code_pool
from genodb._app.compress._range_coder import RangeCoder
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Integers, running_sum
from genodb._app.runtime.container import Container, DamagedFileError
from genodb._app.store.blob import open_blob_file
from genodb._app.store.columns import encode_columns, read_columns
from genodb._app.store.contents import Contents
from genodb._app.store.packs._fragments import FLANK_BASES
from genodb._app.store.references.reference import Reference

KIND, VERSION = b"P", 2

Stop = Callable[[], None]


class Share(NamedTuple):
    """One member's fragments in one piece."""

    member: int
    rows: slice  # among the piece's fragments
    bounds: Integers  # rows (start with its flank, start, end, end with its flank) of the pack's positions
    marks: Integers  # where each starts once they lie end to end, and where the last ends


class Piece(NamedTuple):
    """Columns, with a row for each fragment."""

    sequences: Integers  # ascending
    before: Integers  # bases of its sequence
    after: Integers

    def encode(self) -> bytes:
        return encode_columns([np.diff(self.sequences, prepend=0), self.before, self.after], level=12)

    def shares(self, sequence_starts: Integers, member_sequences: Integers) -> Iterator[Share]:
        floor, ceiling = sequence_starts[self.sequences], sequence_starts[self.sequences + 1]
        start, end = floor + self.before, ceiling - self.after
        low, high = np.maximum(floor, start - FLANK_BASES), np.minimum(ceiling, end + FLANK_BASES)
        bounds, marks = np.column_stack([low, start, end, high]), running_sum(high - low)
        for member, (first, last) in enumerate(
            pairwise(self.sequences.searchsorted(member_sequences).tolist())
        ):
            if first < last:
                yield Share(
                    member, slice(first, last), bounds[first:last], marks[first : last + 1] - marks[first]
                )


def block_coder(coder: RangeCoder, pieces: int) -> BlockCoder:
    return BlockCoder(coder, Haplotypes(), shares_pool=pieces > 1)


def open_pack_file(path: Path, references: Sequence[Reference]) -> Container:
    return open_blob_file(path, KIND, VERSION, references)


class Pieces:
    """Decodes a pack's blob. Threads may share it, once its pool has been read."""

    def __init__(self, container: Container, contents: Contents, references: Sequence[Reference]) -> None:
        self.container, self.contents = container, contents
        self.references = [reference.bases for reference in references]
        self._sizes: list[Integers] | None = None
        if container.version > 1:
            self._sizes = read_columns(container, "pieces", 4)
            if len({len(column) for column in self._sizes}) > 1:
                raise DamagedFileError(container.path, "has pieces that do not add up")

    def __len__(self) -> int:
        return 1 if self._sizes is None else len(self._sizes[0])

    @cached_property
    def pool(self) -> Bases:
        pool, length = Bases(), self.container.parse(lambda: int(self.container.about["pool"]) % (1 << 31))
        code_pool(self.decoder("pool"), pool, length)
        return pool

    def decoder(self, section: str, start: int = 0, end: int | None = None) -> RangeCoder:
        return RangeCoder(self.container.array(section, np.uint8, start, end).tobytes())

    def measure(self, number: int, stop: Stop) -> tuple[int, int]:
        """A piece's blocks and positions."""
        if self._sizes is None:
            blocks = sum(len(blocks) for _, blocks in self.decode(number, stop))
            return blocks, int(self.contents.member_starts[-1])
        return int(self._sizes[2][number]), int(self._sizes[3][number])

    def decode(self, number: int, stop: Stop) -> Iterator[tuple[Share, Blocks]]:
        piece, start, end = self._read(number)
        coder = block_coder(self.decoder("blocks", start, end), len(self))
        for share in piece.shares(self.contents.sequence_starts, self.contents.member_sequences):
            stop()
            blocks = Blocks(self.references, self.pool)
            coder.code(blocks, share.marks[:-1], share.marks[-1])
            yield share, blocks

    def _read(self, number: int) -> tuple[Piece, int, int | None]:
        """Its fragments, and where their stream lies."""
        lengths = np.diff(self.contents.sequence_starts)
        if self._sizes is None:
            return Piece(np.arange(len(lengths)), np.zeros_like(lengths), np.zeros_like(lengths)), 0, None
        tables, streams, *_ = self._sizes
        start = sum(tables[:number].tolist()) + sum(streams[:number].tolist())
        middle = start + int(tables[number])
        steps, before, after = read_columns(self.container, "blocks", 3, start, middle)
        if not (
            len(steps) == len(before) == len(after)
            and (not len(steps) or steps.sum(dtype=float) < len(lengths))
            and (before + after <= lengths[np.cumsum(steps)]).all()
        ):
            raise DamagedFileError(self.container.path, "has pieces that do not add up")
        return Piece(np.cumsum(steps), before, after), middle, middle + int(streams[number])
