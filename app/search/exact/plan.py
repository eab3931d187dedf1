"""Chooses which window of each query to look up, and finds it in the references."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from genodb._app.compress._blocks import REFERENCE_SLOT
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Integers, Octets
from genodb._app.search.exact._probes import Places, Probes
from genodb._app.search.query import FIXED, Query, Strand
from genodb._app.store.references.reference import Reference

WINDOW = 32  # the longest that a pack's tiles cover
SHORTEST_PIECE = 20  # of a query with mismatches: shorter ones lie in too many places
WINDOWS_TRIED = 8
COMPLEMENT = bytes(int(f"{letters & 15:04b}"[::-1], 2) | letters & FIXED for letters in range(256))


class TextIndex(Protocol):
    def count(self, sets: Octets, starts: Integers, lengths: Integers, mismatches: int = 0) -> Integers: ...

    def locate(
        self, sets: Octets, starts: Integers, lengths: Integers, mismatches: int = 0
    ) -> tuple[Integers, Integers]: ...


class Plan:
    """For up to 1,024 exact queries, or for one with mismatches."""

    def __init__(
        self, queries: Sequence[Query], strand: Strand, references: Sequence[Reference], most_places: int
    ) -> None:
        forward = b"".join([query.sets for query in queries])
        self._sets = np.frombuffer(forward + forward.translate(COMPLEMENT)[::-1], np.uint8)
        self._most_places = most_places
        self._places: dict[Reference, tuple[Integers, Integers] | None] = {}
        self.lengths = np.array([query.length for query in queries])
        budget = queries[0].mismatches
        starts = np.cumsum(self.lengths) - self.lengths
        anchors: Integers | int
        widths: Integers | int
        if budget:
            # One of n pieces has at most budget // n of the mismatches.
            length = queries[0].length
            pieces = max(1, min(budget + 1, length // SHORTEST_PIECE))
            numbers, widths = np.zeros(pieces, np.int64), min(WINDOW, length // pieces)
            anchors = np.arange(pieces) * (length // pieces)
            table = self._pair(numbers, numbers, length, anchors, widths)
        else:
            pieces, widths = 1, np.minimum(self.lengths, WINDOW)
            anchors = self._choose_rarest(starts, references) if self.lengths.max() > WINDOW else 0
            table = self._pair(np.arange(len(queries)), starts, self.lengths, anchors, widths)
        table[::2, 5], table[1::2, 5] = strand != "reverse", strand != "forward"
        self._budget = budget // pieces
        self._windows = table[:, 1] + table[:, 3], table[:, 4].copy()
        self.probes = Probes(self._sets, table, budget, self._budget)
        self.repeats = pieces > 1  # whether kernels can find one hit twice

    def _pair(
        self,
        queries: Integers,
        starts: Integers,
        lengths: Integers | int,
        anchors: Integers | int,
        widths: Integers | int,
    ) -> Integers:
        """Rows of `Probe`: each pattern, then its reverse complement."""
        table = np.empty((len(queries), 2, 6), np.int64)
        for column, values in enumerate((queries, starts, lengths, anchors, widths)):
            table[:, 0, column] = table[:, 1, column] = values
        table[:, 1, 1] = len(self._sets) - starts - lengths
        table[:, 1, 3] = lengths - anchors - widths
        return table.reshape(-1, 6)

    def _choose_rarest(self, starts: Integers, references: Sequence[Reference]) -> Integers:
        """A window that the references lack is rarest: only the carriers of some difference have it."""
        tried = min(WINDOWS_TRIED, -(-int(self.lengths.max()) // WINDOW))
        widths = np.minimum(self.lengths, WINDOW)[:, None]
        anchors = (self.lengths[:, None] - widths) * np.arange(tried) // (tried - 1)
        windows = starts[:, None] + anchors
        windows = np.stack([windows, len(self._sets) - windows - widths]).reshape(-1)
        all_widths = np.tile(np.repeat(widths, tried), 2)
        places = np.zeros(anchors.shape, np.int64)
        for reference in references:
            counts = reference.index.count(self._sets, windows, all_widths)
            places += np.where(counts < 0, len(reference.bases), counts).reshape(2, -1, tried).sum(axis=0)
        chosen: Integers = anchors[np.arange(len(anchors)), places.argmin(axis=1)]
        return chosen

    def locate(self, index: TextIndex, text: Bases) -> tuple[Integers, Integers] | None:
        """The windows' places in a text. None where they are too many to be worth listing."""
        counts = index.count(self._sets, *self._windows, self._budget)
        if counts.min() < 0:
            return self.probes.scan(text, self._most_places)
        total = counts.sum()
        if total == 0:
            return np.zeros(len(counts) + 1, np.int64), counts[:0]
        return index.locate(self._sets, *self._windows, self._budget) if total <= self._most_places else None

    def locate_few(self, index: TextIndex, most: int) -> tuple[Integers, Integers, Integers]:
        """The probe and the position of each place, and the probes whose windows have more than `most`."""
        counts = index.count(self._sets, *self._windows, self._budget)
        common = (counts < 0) | (counts > most)
        probes = np.flatnonzero((counts > 0) & ~common)
        if not len(probes):
            return probes, probes, np.flatnonzero(common)
        starts, widths = self._windows
        offsets, positions = index.locate(self._sets, starts[probes], widths[probes], self._budget)
        return np.repeat(probes, np.diff(offsets)), positions, np.flatnonzero(common)

    def reference_places(self, references: Sequence[Reference]) -> list[Places]:
        """Of those references in which the windows are not too common. Each is asked once."""
        places = []
        for slot, reference in enumerate(references, REFERENCE_SLOT):
            if reference not in self._places:
                self._places[reference] = self.locate(reference.index, reference.bases)
            if (found := self._places[reference]) is not None:
                places.append(Places(self.probes, slot, *found))
        return places
