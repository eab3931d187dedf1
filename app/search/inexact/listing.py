"""Ranges of a scope that are found in order, a bounded batch at a time: counted, paged or merged."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Flags, Integers
from genodb._app.search.exact.finders import Stop
from genodb._app.search.exact.search import Hits, describe
from genodb._app.search.scope import NOTHING, Scope

Details = dict[str, Integers | Strings]

DETAIL_BASES = 1 << 23  # that one batch of hits may spell out


class Found(NamedTuple):
    """Columns, ordered by the first three."""

    position: Integers  # in the scope
    reverse: Integers
    tie: Integers  # tells apart rows with the same position and strand
    length: Integers

    def take(self, rows: Integers | Flags | slice) -> "Found":
        return Found(*(column[rows] for column in self))

    def ordered(self) -> "Found":
        """Quick where the rows are a few ordered runs, and few share a position."""
        stranded = self.position << 1 | self.reverse
        order = np.argsort(stranded, kind="stable")
        same = np.diff(stranded[order]) == 0
        if same.any():
            tied = np.flatnonzero(np.append(same, False) | np.append(False, same))
            order[tied] = order[tied][np.lexsort((self.tie[order[tied]], stranded[order[tied]]))]
        return self.take(order)


def join(batches: Iterable[Found]) -> Found:
    return Found(*map(np.concatenate, zip([NOTHING] * 4, *batches, strict=True)))


def merge(one: Iterator[Found], other: Iterator[Found]) -> Iterator[Found]:
    """Two ordered streams as one. No batch may be empty, or share a position with the next."""
    held, waiting = next(one, None), next(other, None)
    while held is not None and waiting is not None:
        if held.position[-1] > waiting.position[-1]:
            one, other, held, waiting = other, one, waiting, held
        cut = int(waiting.position.searchsorted(held.position[-1], "right"))
        yield join([held, waiting.take(slice(cut))]).ordered()
        held = next(one, None)
        waiting = waiting.take(slice(cut, None)) if cut < len(waiting.position) else next(other, None)
    yield from (batch for batch in (held, waiting) if batch is not None)
    yield from one
    yield from other


class Listing(ABC):
    """Answers as `Search` does. `stop` is called often, and may raise."""

    def __init__(self, scope: Scope, stop: Stop | None) -> None:
        self.scope, self.stop = scope, stop or (lambda: None)

    @abstractmethod
    def found(self, start: int = 0) -> Iterator[Found]:
        """All from a position of the scope on, in batches as `merge` takes them."""

    @abstractmethod
    def details(self, found: Found) -> Details:
        """The columns that follow the strand."""

    def spelled(self, found: Found) -> int:
        """The most bases that `details` reads for one of these rows."""
        return 1

    def total(self) -> int:
        return sum(len(found.position) for found in self.found())

    def counts(self) -> tuple[Integers, Integers]:
        """The ids of the genomes with a row, ascending, and how many each has."""
        counts = self.tally(self.found())
        return self.scope.ids[counts > 0], counts[counts > 0]

    def tally(self, batches: Iterable[Found]) -> Integers:
        counts = np.zeros(len(self.scope.ids), np.int64)
        for found in batches:
            np.add.at(counts, self.scope.ranks_at(found.position), 1)
        return counts

    def hits(self, after: tuple[int, ...] | None = None, limit: int | None = None) -> Iterator[Hits]:
        """`after` is a hit's (genome, position, reverse) and maybe its tie. The genome need not exist."""
        start, reverse, tie = self._resume(*after) if after else (0, -1, 0)
        for found in self.found(start) if limit != 0 else ():
            later = (found.reverse > reverse) | (found.reverse == reverse) & (found.tie > tie)
            found = found.take((found.position > start) | later).take(slice(limit))
            step = max(1, DETAIL_BASES // self.spelled(found)) if len(found.position) else 1
            for first in range(0, len(found.position), step):
                self.stop()
                rows = found.take(slice(first, first + step))
                hits = describe(self.scope, np.zeros_like(rows.tie), rows.position, rows.length, rows.reverse)
                hits.tie, hits.details = rows.tie, self.details(rows)
                yield hits
            if limit is not None and (limit := limit - len(found.position)) == 0:
                return

    def _resume(self, genome: int, position: int, reverse: int, tie: int = 0) -> tuple[int, int, int]:
        ids, starts = self.scope.ids, self.scope.starts
        rank = int(ids.searchsorted(genome))
        if rank == len(ids) or ids[rank] != genome:
            return int(starts[rank]), -1, 0
        if position >= starts[rank + 1] - starts[rank]:
            return int(starts[rank + 1]), -1, 0
        return int(starts[rank]) + position, reverse, tie
