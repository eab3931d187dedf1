"""Carries a region of a reference over to the genomes of a blob.

Blocks give each genome's place only roughly, since parses differ in where they put an indel. So the few
bases around each edge are aligned afresh, once for each distinct spelling of them.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from genodb._app.formats.sequences._render import reverse_complement
from genodb._app.formats.sequences.regions import Region
from genodb._app.runtime.arrays import Flags, Integers, running_sum, spread
from genodb._app.search.loci._projection import anchors, carry_over, link_blocks
from genodb._app.store.blob import Blob
from genodb._app.store.loose.loose_blob import LooseBlob
from genodb._app.store.packs.pack import Pack
from genodb._app.store.references.reference import Reference

FLANK = 2000  # bases on each side that tell a copy of the region from a repeat within it
MARGIN = 100  # bases on each side of an edge that are aligned
REACH = 16  # how far past its last block a chain is taken to go on
LEAST_SUPPORT = 100  # matching bases, below which a chain is chance or a short repeat
LARGEST_ALIGNMENT = 1 << 22  # cells


@dataclass
class Copies:
    """Columns, with a row for each copy of the region, in the order of the blob's positions."""

    member: Integers
    sequence: Integers  # counted through the blob
    start: Integers  # in the blob's positions
    end: Integers
    reverse: Integers
    partial: Integers  # the members that hold a part of the region, and no whole copy


def project(blob: Blob, reference: Reference, region: Region, members: Integers) -> Copies:
    """`members` are ascending."""
    origin, limit = reference.sequences.starts[region.sequence : region.sequence + 2].tolist()
    start, end = origin + region.start, origin + region.end
    low, high = max(origin, start - FLANK), min(limit, end + FLANK)
    blocks = _oriented(blob, _blocks(blob, blob.references.index(reference), low, high, members), low, high)
    chains = _Chains(blob, blocks, start, end, min(LEAST_SUPPORT, (high - low) // 2))
    edges = [chains.carry(reference, region.sequence, edge) for edge in (start, end)]
    (first, has_first), (last, has_last) = edges
    last = np.maximum(first, last)
    whole = has_first & has_last
    starts, ends = np.where(chains.reverse, -last, first), np.where(chains.reverse, -first, last)
    rows = np.flatnonzero(whole)[np.argsort(starts[whole], kind="stable")]
    return Copies(
        chains.member[rows],
        chains.sequence[rows],
        starts[rows],
        ends[rows],
        chains.reverse[rows],
        np.setdiff1d(chains.member[chains.inside], chains.member[rows]),
    )


def _blocks(blob: Blob, reference: int, low: int, high: int, members: Integers) -> Integers:
    """Rows (position in the blob, lowest source, length, reverse) of the blocks that copy from a range."""
    origins = blob.contents.member_starts
    if isinstance(blob, Pack):
        rows = blob.tiles.blocks_over(reference, low, high)
        return rows[np.isin(origins.searchsorted(rows[:, 0], "right") - 1, members)]
    assert isinstance(blob, LooseBlob)
    found = [np.empty((0, 4), np.int64)]
    for member in members.tolist():
        table = blob.track(member).blocks.table()
        wanted = (table[:, 0] == reference) & (table[:, 1] < high) & (table[:, 1] + table[:, 2] > low)
        table[:, 0] = origins[member] + running_sum(table[:, 2])[:-1]
        found.append(table[wanted])
    return np.concatenate(found)


def _oriented(blob: Blob, rows: Integers, low: int, high: int) -> Integers:
    """The same blocks as the kernel takes them: cut to the range, and where sequences end."""
    bounds = blob.contents.sequence_starts
    firsts = bounds.searchsorted(rows[:, 0], "right") - 1
    counts = bounds.searchsorted(rows[:, 0] + rows[:, 2]) - firsts
    sequence = spread(firsts, counts)
    position, address, length, reverse = np.repeat(rows, counts, axis=0).T
    position = np.where(reverse, -(position + length), position)
    floor, ceiling = _bounds(blob, sequence, reverse)
    head = np.maximum(np.maximum(low - address, floor - position), 0)
    tail = np.minimum(np.minimum(high - address, ceiling - position), length)
    blocks = np.column_stack([2 * sequence + reverse, position + head, address + head, tail - head])[
        head < tail
    ]
    ordered: Integers = blocks[np.lexsort((blocks[:, 1], blocks[:, 0]))]
    return ordered


def _bounds(blob: Blob, sequence: Integers, reverse: Integers) -> tuple[Integers, Integers]:
    start, end = blob.contents.sequence_starts[sequence], blob.contents.sequence_starts[sequence + 1]
    return np.where(reverse, -end, start), np.where(reverse, -start, end)


class _Chains:
    """The chains that may be copies: those that match at least half as much as their genome's best."""

    def __init__(self, blob: Blob, blocks: Integers, start: int, end: int, least: int) -> None:
        rows, offsets, scores = link_blocks(blocks)
        self._blob, blocks = blob, blocks[rows]
        sequence, reverse = np.divmod(blocks[offsets[:-1], 0], 2)
        member = np.asarray(blob.contents.member_sequences.searchsorted(sequence, "right")) - 1
        best = np.zeros(blob.members, np.int64)
        np.maximum.at(best, member, scores)
        floor, ceiling = _bounds(blob, sequence, reverse)
        lasts = blocks[offsets[1:] - 1]
        lowest, highest = blocks[offsets[:-1], 2], lasts[:, 2] + lasts[:, 3]
        supported = scores >= np.minimum(least, (ceiling - floor) // 2)
        # A short contig, or a copy beside a rearrangement, has little flank to show, but is no less whole.
        rival = np.minimum(best[member] // 2, max(FLANK // 2, (end - start) // 2))
        kept = supported & (scores >= rival)
        self._blocks = blocks[np.repeat(kept, np.diff(offsets))]
        self._offsets = running_sum(np.diff(offsets)[kept])
        self.member, self.sequence, self.reverse = member[kept], sequence[kept], reverse[kept]
        self.inside: Flags = ((lowest < end) & (highest > start))[kept]
        self._floor, self._ceiling = floor[kept], ceiling[kept]

    def carry(self, reference: Reference, sequence: int, edge: int) -> tuple[Integers, Flags]:
        """Each chain's position for this address, and whether it has one."""
        origin, limit = reference.sequences.starts[sequence : sequence + 2].tolist()
        low, left, high, right = anchors(self._blocks, self._offsets, edge - MARGIN, edge + MARGIN).T
        back = _extension(low - edge, low - origin, left - self._floor)
        onward = _extension(edge - high, limit - high, self._ceiling - right)
        low, left, high, right = low - back[0], left - back[1], high + onward[0], right + onward[1]
        reached = (low <= edge) & (edge <= high)
        positions = left + np.minimum(edge - low, right - left)
        positions = np.where(high - edge < edge - low, np.maximum(left, right - (high - edge)), positions)
        small = (high - low + 1) * (right - left + 1) <= LARGEST_ALIGNMENT
        rows = np.flatnonzero(reached & small & (left < right))
        turned = self.reverse[rows]
        spellings = self._blob.extract(
            np.where(turned, -right[rows], left[rows]), np.where(turned, -left[rows], right[rows])
        )

        @cache
        def align(low: int, high: int, spelling: str, reverse: int) -> int:
            model = b"".join(reference.letters(sequence, low - origin, high - origin)).upper()
            letters = reverse_complement(spelling.encode()) if reverse else spelling.encode()
            return carry_over(model.replace(b"U", b"T"), letters, edge - low)

        cuts = map(align, low[rows].tolist(), high[rows].tolist(), spellings.tolist(), turned.tolist())
        positions[rows] = left[rows] + np.fromiter(cuts, np.int64, len(rows))
        # An insertion before a sequence's first base has no base to follow.
        return np.where(edge == origin, left, positions), reached


def _extension(short: Integers, in_reference: Integers, in_genome: Integers) -> tuple[Integers, Integers]:
    """How far to extend chains, in the reference and in the genome, that stop `short` of an edge.

    A variant beside the end of a sequence leaves too little after it for a block.
    """
    both_end = (in_reference <= MARGIN) & (in_genome <= MARGIN) & (in_genome + REACH >= in_reference)
    both_end &= in_genome > 0
    step = np.clip(short, 0, np.minimum(np.minimum(in_reference, in_genome), REACH))
    return np.where(both_end, in_reference, step), np.where(both_end, in_genome, step)
