"""Finds a query's seeds in packs, so that a repeat costs about what its matches are.

Every match holds one of the query's evenly spaced windows. A rare window is simply looked up. A common one
lies in many places that lead to no match, so around it the references' trees give the maximal matches:

    query       ...T GGCCGGGCGCGG...CTCA C...
    reference   ...A GGCCGGGCGCGG...CTCA G...
    whole          V GGCCGGGCGCGG...CTCA D        V is not T, and D is not C
    seed                         ^

A genome that has the *whole* pattern there has that very match, and is not read. The *seed* is one base
that finds the other genomes which copy from there. A match that no one block copies has a window in the
pack's own text, so every window near the repeat is looked up there.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from genodb._app.compress._blocks import REFERENCE_SLOT
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Flags, Integers, Octets, running_sum, spread
from genodb._app.search.exact._probes import Places, Probes
from genodb._app.search.exact.finders import Stop
from genodb._app.search.exact.plan import COMPLEMENT, WINDOW, Plan, TextIndex
from genodb._app.search.exact.search import GROUP_QUERIES, POSITION_BITS
from genodb._app.search.inexact.listing import Found, join
from genodb._app.search.query import Strand
from genodb._app.search.scope import NOTHING, Scope
from genodb._app.store.references.reference import Reference

MOST_COPIES = 2  # of a rare window in the references
MOST_PLACES = 1 << 22  # for one query
TIE_SCALE = 1 << 21  # a match's tie is its start in the query times this, plus its length

# What a probe is for. The first two are also looked up in the pack's text.
RARE, JUNCTION, SEED, WHOLE = range(4)

_CODES = np.array([letters.bit_length() - 1 if letters else 0 for letters in range(16)], np.uint8)
_COMPLEMENTS = np.frombuffer(COMPLEMENT, np.uint8)


def whole_windows(sets: bytes | Octets, width: int) -> Flags:
    """For each start, whether its window holds only single bases."""
    unknown = running_sum(np.frombuffer(sets, np.uint8) == 0)
    whole: Flags = unknown[width:] == unknown[:-width]
    return whole


class _Table(NamedTuple):
    """A row for each pair of probes."""

    kind: Integers
    start: Integers  # in the query; a whole pattern's is that of its flank
    length: Integers
    anchor: Integers
    width: Integers
    repeat: Integers  # which of the distinct matches with a reference it serves

    @staticmethod
    def of(
        kind: int,
        start: Integers,
        length: Integers | int,
        anchor: int,
        width: int,
        repeat: Integers | int = 0,
    ) -> "_Table":
        return _Table(
            *(np.full_like(start, column) for column in (kind, start, length, anchor, width, repeat))
        )


class _SeedPlan(Plan):
    """Probes whose places in the references are given, as ascending `probe << POSITION_BITS | position`."""

    repeats = False

    def __init__(
        self, sets: Octets, table: _Table, strand: Strand, places: dict[Reference, Integers]
    ) -> None:
        starts = running_sum(table.length)
        forward, whole = np.pad(sets, 1)[spread(table.start + 1, table.length)], table.kind == WHOLE
        forward[np.append(starts[:-1][whole], starts[1:][whole] - 1)] ^= 15
        self._sets = np.append(forward, _COMPLEMENTS[forward[::-1]])
        pairs = self._pair(np.arange(len(whole)), starts[:-1], table.length, table.anchor, table.width)
        pairs[::2, 5], pairs[1::2, 5] = strand != "reverse", strand != "forward"
        self.lengths, self.probes = table.length, Probes(self._sets, pairs, 0, 0)
        unplaced = pairs[: 2 * table.kind.searchsorted(SEED)]
        self._windows = unplaced[:, 1].copy(), unplaced[:, 4].copy()
        self._budget, self._most_places, self._given = 0, MOST_PLACES, places

    def locate(self, index: TextIndex, text: Bases) -> tuple[Integers, Integers] | None:
        found = super().locate(index, text) if len(self._windows[0]) else (np.zeros(1, np.int64), NOTHING)
        return found and (np.pad(found[0], (0, 2 * len(self.lengths) + 1 - len(found[0])), "edge"), found[1])

    def reference_places(self, references: Sequence[Reference]) -> list[Places]:
        bounds = np.arange(2 * len(self.lengths) + 1) << POSITION_BITS
        return [
            Places(self.probes, slot, given.searchsorted(bounds), given & (1 << POSITION_BITS) - 1)
            for slot, given in enumerate(map(self._given.__getitem__, references), REFERENCE_SLOT)
        ]


class Seeding:
    """The plans for one query, and what their hits mean. `plans` is None where places are too many."""

    def __init__(
        self, scope: Scope, sets: bytes, shortest: int, width: int, strand: Strand, stop: Stop
    ) -> None:
        self._sets, self._shortest, self._stop = np.frombuffer(sets, np.uint8), shortest, stop
        self._both = np.append(self._sets, _COMPLEMENTS[self._sets[::-1]])
        self.plans: list[Plan] | None = None
        rare, repeated = self._divide(scope.references, width)
        matches = self._matches(scope.references, repeated)
        if matches is None:
            return
        spans, numbers = np.unique(matches[:, 1] * TIE_SCALE + matches[:, 2], return_inverse=True)
        self._starts, self._lengths = np.divmod(spans, TIE_SCALE)
        self._table = table = self._tabulate(rare, width, repeated)
        self._bits = len(table.kind).bit_length()
        if scope.length << self._bits >> 61:
            return
        places = {}
        for number, reference in enumerate(scope.references):
            own = matches[:, 0] == number
            places[reference] = self._place(reference, width, numbers[own], matches[own, 3], matches[own, 4])
        self.plans = []
        for first in range(0, len(table.kind), GROUP_QUERIES):
            stop()
            rows = slice(first, first + GROUP_QUERIES)
            given = {reference: _of_rows(*columns, rows) for reference, columns in places.items()}
            self.plans.append(
                _SeedPlan(self._sets, _Table(*(column[rows] for column in table)), strand, given)
            )

    def _windows(self, starts: Integers, width: int) -> tuple[Octets, Integers, Integers]:
        """Each on both strands in turn, as an index takes them."""
        starts = np.stack([starts, len(self._both) - starts - width], axis=1).reshape(-1)
        return self._both, starts, np.full_like(starts, width)

    def _divide(self, references: Sequence[Reference], width: int) -> tuple[Integers, Flags]:
        """The rare windows, and for each start whether a match's first bases could hold only a common one."""
        stride = self._shortest - width + 1
        starts = np.flatnonzero(whole_windows(self._sets, width)[::stride]) * stride
        copies = np.zeros_like(starts)
        for reference in references:
            copies += reference.index.count(*self._windows(starts, width)).reshape(-1, 2).sum(axis=1)
        common = np.zeros(len(self._sets) + stride, bool)
        common[starts[copies > MOST_COPIES]] = True
        repeated = whole_windows(self._sets, self._shortest)
        repeated &= np.repeat(common[::stride], stride)[stride - 1 :][: len(repeated)]
        return starts[copies <= MOST_COPIES], repeated

    def _stretches(self, repeated: Flags) -> Iterator[tuple[int, int]]:
        edges = np.flatnonzero(np.diff(repeated, prepend=False, append=False)).tolist()
        return ((start, end + self._shortest - 1) for start, end in zip(edges[::2], edges[1::2], strict=True))

    def _matches(self, references: Sequence[Reference], repeated: Flags) -> Integers | None:
        """Rows (reference, start in the query, length, reverse, position)."""
        tables, room, size = [np.zeros((0, 5), np.int64)], MOST_PLACES, len(self._both)
        for start, end in self._stretches(repeated):
            self._stop()
            for reverse, sets in enumerate([self._both[start:end], self._both[size - end : size - start]]):
                for number, reference in enumerate(references):
                    found = reference.index.maximal_matches(Bases(_CODES[sets]), self._shortest, room)
                    if found is None or (room := room - int((found[:, 1] // self._shortest).sum())) < 0:
                        return None
                    offsets, lengths, positions = found.T
                    starts = end - offsets - lengths if reverse else start + offsets
                    tables.append(
                        np.stack(np.broadcast_arrays(number, starts, lengths, reverse, positions), 1)
                    )
        return np.concatenate(tables)

    def _distinct(self, starts: Integers, width: int) -> Integers:
        """One start for each distinct window."""
        windows = self._sets[starts[:, None] + np.arange(width)]
        return starts[np.unique(windows.view(f"V{width}"), return_index=True)[1]]

    def _tabulate(self, rare: Integers, width: int, repeated: Flags) -> _Table:
        shortest, widest, repeats = self._shortest, min(self._shortest, WINDOW), np.arange(len(self._starts))
        crossing = [np.arange(start, end - widest + 1) for start, end in self._stretches(repeated)]
        counts = self._lengths // shortest  # so that any `shortest` bases of a match hold a seed
        seeds = np.repeat(self._starts, counts) + shortest * spread(np.ones_like(counts), counts) - 1
        tables = (
            _Table.of(RARE, self._distinct(rare, width), width, 0, width),
            _Table.of(
                JUNCTION, self._distinct(np.concatenate([NOTHING, *crossing]), widest), widest, 0, widest
            ),
            _Table.of(SEED, seeds, 1, 0, 1, np.repeat(repeats, counts)),
            _Table.of(WHOLE, self._starts - 1, self._lengths + 2, shortest, 1, repeats),
        )
        return _Table(*map(np.concatenate, zip(*tables, strict=True)))

    def _place(
        self, reference: Reference, width: int, repeats: Integers, reverse: Integers, positions: Integers
    ) -> tuple[Integers, Integers]:
        """Probes, ascending, and their places in a reference, given its matches."""
        table, lengths = self._table, self._lengths[repeats]
        rare = slice(table.kind.searchsorted(JUNCTION))
        offsets, located = reference.index.locate(*self._windows(table.start[rare], width))
        probes, places = [np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))], [located]
        for kind, counts in (SEED, lengths // self._shortest), (WHOLE, np.ones_like(lengths)):
            first, end = table.kind.searchsorted([kind, kind + 1])
            rows = spread(first + table.repeat[first:end].searchsorted(repeats), counts)
            match = np.repeat(np.arange(len(counts)), counts)
            probes.append(2 * rows + reverse[match])
            places.append(positions[match] + self._offsets(rows, table.anchor[rows], reverse[match]))
        order = np.concatenate(probes).argsort()
        return np.concatenate(probes)[order], np.concatenate(places)[order]

    def _offsets(self, rows: Integers, within: Integers | int, reverse: Integers) -> Integers:
        """How far a base of some probes lies from the left end of their matches, on either strand."""
        repeats = self._table.repeat[rows]
        offsets = self._table.start[rows] + within - self._starts[repeats]
        turned: Integers = np.where(reverse, self._lengths[repeats] - 1 - offsets, offsets)
        return turned

    def interpret(self, hits: list[tuple[int, Integers]]) -> tuple[Integers, Found]:
        """From plans' numbers and keys: the seeds to read around, and the matches that need no reading."""
        rows = np.concatenate(
            [NOTHING, *((keys >> POSITION_BITS + 3) + plan * GROUP_QUERIES for plan, keys in hits)]
        )
        stranded = np.concatenate([NOTHING, *(keys for _, keys in hits)]) >> 2 & (2 << POSITION_BITS) - 1
        first_seed, first_whole = self._table.kind.searchsorted([SEED, WHOLE])
        if first_seed == first_whole:
            return stranded >> 1, join([])
        # Each hit becomes one number, which sorts by where its match starts, its strand, and its probe.
        placed, mask = np.arange(first_seed, len(self._table.kind)), (1 << self._bits) - 1
        shifts = np.zeros((len(self._table.kind), 2), np.int64)
        shifts[placed] = 2 * self._offsets(placed[:, None], 0, np.arange(2))
        shifts[first_whole:] = -2
        numbers = stranded - shifts.take(2 * rows + (stranded & 1)) << self._bits | rows
        whole, unplaced = rows >= first_whole, rows < first_seed
        matches, seeds = np.sort(numbers[whole]), np.sort(numbers[~(whole | unplaced)])
        claims = seeds & ~mask | first_whole + self._table.repeat[seeds & mask]
        seeds = seeds[np.append(matches, 0)[matches.searchsorted(claims)] != claims]
        unexplained = (seeds >> self._bits) + shifts[seeds & mask, seeds >> self._bits & 1]
        repeats, ties = (matches & mask) - first_whole, self._starts * TIE_SCALE + self._lengths
        found = Found(
            matches >> self._bits + 1, matches >> self._bits & 1, ties[repeats], self._lengths[repeats]
        )
        return np.append(stranded[unplaced], unexplained) >> 1, found


def _of_rows(probes: Integers, places: Integers, rows: slice) -> Integers:
    chosen = slice(*probes.searchsorted([2 * rows.start, 2 * rows.stop]))
    return np.unique(probes[chosen] - 2 * rows.start << POSITION_BITS | places[chosen])
