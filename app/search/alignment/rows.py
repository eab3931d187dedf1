"""Alignments as users see them: within sequences, with percentages, and with the genomes' bases."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers
from genodb._app.search.alignment.alignments import Alignments
from genodb._app.search.inexact._texts import orient
from genodb._app.search.inexact.stretches import sequence_bounds
from genodb._app.search.scope import Scope

CUTS = Strings.of(["no", "start", "end", "both"])
NEAR_AN_END = 30  # bases that an alignment may leave before the end of a sequence, and still be cut by it
LAMBDA, KAPPA = 0.625, 0.41  # blastn's constants for these scores

Fractions = NDArray[np.float64]


class AlignmentRows:
    def __init__(self, scope: Scope, found: Alignments, query_lengths: Integers) -> None:
        self._scope, self.found, self.query_length = scope, found, query_lengths[found.query]
        self._ranks = scope.ids.searchsorted(found.genome)
        origins = scope.starts[self._ranks]
        self._floor, ceiling = sequence_bounds(scope, origins + found.start)
        self.start, self.end = origins + found.start - self._floor, origins + found.end - self._floor
        self.sequence_length = ceiling - self._floor

    @cached_property
    def sequence(self) -> Strings:
        return self._scope.sequence_names(self._ranks, self._scope.sequences[0].searchsorted(self._floor))

    @property
    def identity(self) -> Fractions:
        return _percent(self.found.matches, self.found.columns)

    @property
    def coverage(self) -> Fractions:
        return _percent(self.found.query_end - self.found.query_start, self.query_length)

    @property
    def cut(self) -> tuple[Strings, Integers]:
        """Which ends of the query would lie beyond the sequence."""
        rooms = np.stack([self.start, self.sequence_length - self.end])
        lacking = np.stack([self.found.query_start, self.query_length - self.found.query_end])
        start, end = np.where(self.found.reverse, rooms[::-1], rooms) < np.minimum(lacking, NEAR_AN_END + 1)
        return CUTS, start + 2 * end.astype(np.int64)

    @property
    def bits(self) -> Fractions:
        return (LAMBDA * self.found.score - math.log(KAPPA)) / math.log(2)

    @property
    def expected(self) -> Fractions:
        """The alignments as good that chance would give, in all the genomes searched."""
        return np.exp2(np.log2(self.query_length) + math.log2(max(self._scope.length, 1)) - self.bits)

    def with_flanks(self, flank: int) -> tuple[Integers, Integers]:
        return np.maximum(self.start - flank, 0), np.minimum(self.end + flank, self.sequence_length)

    def bases(self, starts: Integers, ends: Integers) -> Strings:
        """Of a range of each row's sequence, on the query's strand."""
        return orient(self._scope.extract(self._floor + starts, self._floor + ends), self.found.reverse)


def _percent(part: Integers, whole: Integers) -> Fractions:
    """To three decimals, as BLAST's. Only the whole is 100."""
    return np.where(part < whole, np.minimum(np.round(100 * part / whole, 3), 99.999), 100.0)
