"""Says which parts of a reference a genome copies."""

from typing import NamedTuple

import numpy as np

from genodb._app.archive.archive import Archive
from genodb._app.archive.names import listing
from genodb._app.archive.recovery import Recovery
from genodb._app.archive.selection import find_genome, require_readable
from genodb._app.formats.sequences.regions import SequenceLengths, parse_region
from genodb._app.runtime.arrays import Flags, Integers, spread
from genodb._app.store.genome import Sequences
from genodb.errors import NotFoundError
from genodb.models import Block, GenomeBlocks
from genodb.models.requests import Selection


def genome_blocks(
    archive: Archive, name: str, *, reference: str | None = None, region: str | None = None, limit: int = 1000
) -> GenomeBlocks:
    """Against the genome's first reference, unless another is named."""

    def answer() -> GenomeBlocks:
        row, home = find_genome(archive, name)
        require_readable(archive, [home])
        names = [link.name for link in home.references]
        if reference is not None and reference not in names:
            raise NotFoundError(f"genome {name!r} is not stored against that reference; use {listing(names)}")
        number = 0 if reference is None else names.index(reference)
        blob = archive.files.blob(home)
        own, theirs = blob.genome(row.member).sequences, blob.references[number].sequences
        start, end = _span(own, region)
        copies = copies_in(blob.blocks(row.member).table(), number, start, end)
        lines, gap = simplify(copies, own.starts, theirs.starts, limit)
        columns = (
            *_places(own, lines.start, lines.end),
            *_places(theirs, lines.low, lines.high),
            ["+-"[reverse] for reverse in lines.reverse.tolist()],
        )
        rows = (dict(zip(Block.model_fields, cells, strict=True)) for cells in zip(*columns, strict=True))
        return GenomeBlocks(
            reference=names[number],
            bases=end - start,
            covered=int((lines.end - lines.start).sum()),
            gap=gap,
            blocks=list(map(Block.model_validate, rows)),
        )

    return Recovery(archive, Selection(genomes=(name,))).run(answer)


def _span(sequences: Sequences, region: str | None) -> tuple[int, int]:
    if region is None:
        return 0, int(sequences.starts[-1])
    parsed = parse_region(region, SequenceLengths(sequences.names, sequences.lengths))
    origin = int(sequences.starts[parsed.sequence])
    return origin + parsed.start, origin + parsed.end


def _places(sequences: Sequences, starts: Integers, ends: Integers) -> tuple[list[str], list[int], list[int]]:
    numbers = sequences_at(sequences.starts, starts)
    origins = sequences.starts[numbers]
    names = [sequences.names[number] for number in numbers.tolist()]
    return names, (starts - origins).tolist(), (ends - origins).tolist()


class Diagonals(NamedTuple):
    """Columns in the genome's order. Positions count through all sequences, end to end."""

    start: Integers
    end: Integers
    low: Integers  # in the reference
    high: Integers
    reverse: Integers  # 1 where `start` lies at `high`

    def take(self, rows: Integers | Flags) -> "Diagonals":
        return Diagonals(*(column[rows] for column in self))

    def part(self, rows: Integers, start: Integers, end: Integers) -> "Diagonals":
        """The exact blocks `rows`, each narrowed to a range of the genome."""
        whole = self.take(rows)
        low = whole.low + np.where(whole.reverse, whole.end - end, start - whole.start)
        return Diagonals(start, end, low, low + end - start, whole.reverse)

    def transposed(self) -> "Diagonals":
        return Diagonals(self.low, self.high, self.start, self.end, self.reverse)


def copies_in(table: Integers, reference: int, start: int, end: int) -> Diagonals:
    """What a range of the genome copies from one reference. `table` is `Blocks.table()` of the genome."""
    source, low, length, reverse = table.T
    ends = np.cumsum(length)
    blocks = Diagonals(ends - length, ends, low, low + length, reverse)
    rows = np.flatnonzero((source == reference) & (ends > start) & (blocks.start < end))
    return blocks.part(rows, np.maximum(blocks.start[rows], start), np.minimum(ends[rows], end))


def simplify(
    blocks: Diagonals, marks: Integers, reference_marks: Integers, limit: int
) -> tuple[Diagonals, int]:
    """At most `limit` lines, each within one sequence of both, and the widest gap that they may bridge.

    The marks are the sequences' starts, and the last one's end. With a gap of 0 every line is exact.
    """
    lines = _split(_split(blocks, marks).transposed(), reference_marks).transposed()
    lines = _join(lines.take(np.argsort(lines.start, kind="stable")), 0, marks, reference_marks)
    gap, widest = 0, int((lines.end - lines.start).sum()) // limit
    while len(lines.start) > limit and gap < widest:
        gap = min(4 * gap or 1, widest)
        lines = _join(lines, gap, marks, reference_marks)
        if len(lines.start) > limit:
            # A short copy from elsewhere parts two long neighbours. Those that fit the limit always stay.
            kept = lines.end - lines.start > gap
            kept[_longest(lines, limit)] = True
            lines = _join(lines.take(kept), gap, marks, reference_marks)
    return lines.take(_longest(lines, limit)), gap


def sequences_at(marks: Integers, positions: Integers) -> Integers:
    return marks.searchsorted(positions, "right") - 1


def _longest(lines: Diagonals, limit: int) -> Integers:
    if len(lines.start) <= limit:
        return np.arange(len(lines.start))
    return np.sort(np.argpartition(lines.start - lines.end, limit)[:limit])


def _split(blocks: Diagonals, marks: Integers) -> Diagonals:
    marks = np.unique(marks)  # An empty sequence would give an empty piece.
    first = sequences_at(marks, blocks.start)
    pieces = sequences_at(marks, blocks.end - 1) - first + 1
    rows = np.repeat(np.arange(len(pieces)), pieces)
    sequence = spread(first, pieces)
    start = np.maximum(blocks.start[rows], marks[sequence])
    return blocks.part(rows, start, np.minimum(blocks.end[rows], marks[sequence + 1]))


def _join(lines: Diagonals, gap: int, marks: Integers, reference_marks: Integers) -> Diagonals:
    if len(lines.start) < 2:
        return lines
    step = np.where(lines.reverse[1:], lines.low[:-1] - lines.high[1:], lines.low[1:] - lines.high[:-1])
    joined = (np.abs(step) <= gap) & (lines.start[1:] - lines.end[:-1] <= gap)
    for column in lines.reverse, sequences_at(marks, lines.start), sequences_at(reference_marks, lines.low):
        joined &= np.diff(column) == 0
    firsts = np.flatnonzero(np.concatenate([[True], ~joined]))
    return Diagonals(
        lines.start[firsts],
        np.maximum.reduceat(lines.end, firsts),
        np.minimum.reduceat(lines.low, firsts),
        np.maximum.reduceat(lines.high, firsts),
        lines.reverse[firsts],
    )
