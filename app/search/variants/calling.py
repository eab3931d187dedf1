"""Calls the variants of many genomes in windows of a reference.

Windows lie on a fixed grid, and each is called from the same stretches of a genome whether that is loose or
packed. So a variant's row depends neither on packing nor on the region that was asked for.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from genodb._app.runtime.arrays import Integers, Octets, running_sum, spread
from genodb._app.search.variants._copies import LONGEST_VARIANT, Caller
from genodb._app.search.variants._edits import CALL_REACH, Edits
from genodb._app.search.variants._genotypes import genotypes
from genodb._app.search.variants._visits import stretches_over
from genodb._app.store.blob import Blob
from genodb._app.store.loose.loose_blob import LooseBlob
from genodb._app.store.packs.pack import Pack
from genodb._app.store.references.reference import Reference

WIDTH = 1 << 15
CONTEXT = 2000  # bases of the reference on each side of a window
ONWARD = 1200  # further bases of a genome, which show where it goes after a long deletion
CALLS_TOGETHER = 1 << 24
CARRIED = 2  # of a call, which is 0 where there is none and 1 for the reference
_PLAIN = bytes(
    dict(zip(b"ACGTUacgtu", b"ACGTTACGTT", strict=True)).get(byte, ord("N")) for byte in range(256)
)


Variant = tuple[int, str, str]  # start, ref and alt


class Window(NamedTuple):
    sequence: int
    start: int
    wanted: tuple[tuple[int, int], ...]  # ascending ranges, one of which a variant must overlap


def windows_over(ranges: Iterable[tuple[int, int, int]]) -> list[Window]:
    """For ranges (sequence, start, end), which may overlap. In the reference's order."""
    wanted: dict[tuple[int, int], list[tuple[int, int]]] = {}
    for sequence, start, end in sorted(ranges):
        for low in range(max(start - CALL_REACH, 0) // WIDTH * WIDTH, end, WIDTH):
            wanted.setdefault((sequence, low), []).append((start, end))
    return [Window(*key, tuple(wanted[key])) for key in sorted(wanted)]


def plain_letters(reference: Reference, sequence: int, start: int, end: int) -> bytes:
    """A, C, G, T and N."""
    return b"".join(reference.letters(sequence, start, end)).translate(_PLAIN)


def variants_in(edits: Edits, letters: bytes, floor: int) -> list[Variant]:
    """By their numbers. `letters` and `floor` are those that `edits` was given."""
    table, alts = edits.variants.array().reshape(-1, 5)[:, :3].tolist(), bytes(edits.alts).decode()
    offsets = [0, *(row[2] for row in table)]
    return [
        (start, letters[start - floor : end - floor].decode(), alts[first:last])
        for (start, end, last), first in zip(table, offsets, strict=False)
    ]


class Calling:
    """Threads may share it."""

    def __init__(
        self,
        reference: Reference,
        blobs: Sequence[tuple[Blob, Integers]],
        genomes: int,
        windows: Sequence[Window],
    ) -> None:
        """Each blob comes with a number below `genomes` for each member, or -1 to leave one out."""
        self._reference, self._genomes, self._windows = reference, genomes, windows
        sequences, starts = np.array([window[:2] for window in windows], np.int64).reshape(-1, 2).T
        origins, limits = reference.sequences.starts[sequences], reference.sequences.starts[sequences + 1]
        self._lows = np.maximum(origins + starts - CONTEXT, origins)
        self._highs = np.minimum(origins + starts + WIDTH + CONTEXT, limits)
        self._packs: list[tuple[Pack, int, Integers]] = []
        self._loose: list[tuple[LooseBlob, int, int]] = []
        found = [np.empty((0, 5), np.int64)]
        for blob, numbers in blobs:
            names = [one.path for one in blob.references]
            if reference.path not in names or not windows:
                continue
            slot = names.index(reference.path)
            if isinstance(blob, Pack):
                self._packs.append((blob, slot, numbers))
                continue
            assert isinstance(blob, LooseBlob)
            for member in np.flatnonzero(numbers >= 0).tolist():
                rows = self._loose_stretches(blob, slot, member)
                found.append(
                    np.column_stack([rows, np.tile([len(self._loose), numbers[member]], (len(rows), 1))])
                )
                self._loose.append((blob, slot, member))
        stretches = np.concatenate(found)
        self._stretches = stretches[np.argsort(stretches[:, 0], kind="stable")]
        self._firsts = self._stretches[:, 0].searchsorted(np.arange(len(windows) + 1)).tolist()

    def call(self, number: int, listed: Iterable[Variant] = ()) -> "Called":
        """One of the windows. Genome 0 is given the `listed` variants, so that they have rows."""
        sequence, low, wanted = self._windows[number]
        origin, limit = self._reference.sequences.starts[sequence : sequence + 2].tolist()
        floor = max(0, low - 2 * CONTEXT - LONGEST_VARIANT)
        ceiling = min(limit - origin, low + WIDTH + 2 * CONTEXT + LONGEST_VARIANT)
        letters = plain_letters(self._reference, sequence, floor, ceiling)
        edits = Edits(letters, floor, low, low + WIDTH)
        for start, ref, alt in listed:
            if low <= start < low + WIDTH and start + len(ref) <= ceiling:
                edits.spell(start, start + len(ref), alt.encode())
        caller = Caller(edits, origin, limit - origin)
        for pack, slot, numbers in self._packs:
            rows = stretches_over(pack.tiles, slot, self._lows[number], self._highs[number], numbers)
            rows, origins = _joined(rows, 1), pack.contents.member_starts
            rows[:, 1] = np.maximum(rows[:, 1] - ONWARD, origins[rows[:, 0]])
            rows[:, 2] = np.minimum(rows[:, 2] + ONWARD, origins[rows[:, 0] + 1])
            caller.add_packed(pack.tiles, slot, rows[:, 1:].copy(), numbers[rows[:, 0]])
        stretches = self._stretches[self._firsts[number] : self._firsts[number + 1], 1:]
        for start, end, index, genome in stretches.tolist():
            blob, slot, member = self._loose[index]
            caller.add_loose(blob.track(member), slot, start, end, genome)
        return Called(edits, variants_in(edits, letters, floor), wanted, self._genomes)

    def _loose_stretches(self, blob: LooseBlob, slot: int, member: int) -> Integers:
        """Rows (window, start, end), in the member's positions."""
        table = blob.blocks(member).table()
        positions = running_sum(table[:, 2])
        firsts = self._highs.searchsorted(table[:, 1], "right")
        counts = (self._lows.searchsorted(table[:, 1] + table[:, 2]) - firsts) * (table[:, 0] == slot)
        windows, blocks = spread(firsts, counts), np.repeat(np.arange(len(table)), counts)
        _, lowest, length, reverse = table[blocks].T
        head = np.maximum(self._lows[windows] - lowest, 0)
        tail = np.maximum(lowest + length - self._highs[windows], 0)
        starts = positions[blocks] + np.where(reverse, tail, head)
        rows = _joined(np.column_stack([windows, starts, starts + length - head - tail]), 0)
        rows[:, 1:] = np.clip(rows[:, 1:] + np.array([-ONWARD, ONWARD]), 0, positions[-1])
        return rows


def _joined(rows: Integers, key: int) -> Integers:
    """Rows (owner, start, end, ...) that do not overlap, joined where one variant could lie between them.

    A stable sort by the column `key` must order them by owner and start.
    """
    if not len(rows):
        return rows
    rows = rows.take(np.argsort(rows[:, key], kind="stable"), axis=0)
    apart = (rows[1:, 0] != rows[:-1, 0]) | (rows[1:, 1] - rows[:-1, 2] > LONGEST_VARIANT)
    joined: Integers = rows[np.append(True, apart)]
    joined[:, 2] = rows[np.append(apart, True), 2]
    return joined


class Called:
    """A window's variants that were asked for. Where two start together, they apply in this order."""

    def __init__(
        self, edits: Edits, variants: list[Variant], wanted: Sequence[tuple[int, int]], genomes: int
    ) -> None:
        starts, ends, *_ = edits.variants.array().reshape(-1, 5).T
        lows, highs = np.array(wanted, np.int64).T
        # Of the ranges that start soon enough, the one that reaches furthest.
        last = lows.searchsorted(np.minimum(ends, starts + CALL_REACH + 1)) - 1
        chosen = np.flatnonzero((last >= 0) & (np.maximum.accumulate(highs)[last] > starts)).tolist()
        keys = [(start, len(ref), len(alt), alt) for start, ref, alt in variants]
        chosen.sort(key=keys.__getitem__)
        self._edits, self._genomes, self._chosen = edits, genomes, np.array(chosen, np.int64)
        self._variants = [variants[number] for number in chosen]

    def batches(self) -> Iterator[tuple[list[Variant], Octets]]:
        """Some variants, and a call for each genome and variant. One may turn out to have no carrier."""
        step = max(1, CALLS_TOGETHER // max(self._genomes, 1))
        for first in range(0, len(self._chosen), step):
            rows = slice(first, first + step)
            yield self._variants[rows], genotypes(self._edits, self._chosen[rows], self._genomes)
