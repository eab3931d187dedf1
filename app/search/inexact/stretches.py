"""Decodes the stretches of genomes that seeds point at, and checks each distinct text once."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sized
from contextlib import closing
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Flags, Integers, running_sum, spread
from genodb._app.runtime.parallel import ordered_map
from genodb._app.search.exact.finders import Stop
from genodb._app.search.inexact._texts import distinct
from genodb._app.search.inexact.listing import Found
from genodb._app.search.scope import Scope

MOST_SEEDS = 1 << 18  # in memory at once
BASES_A_SEED = 16  # where seeds lie closer than this, checking everything is faster
STRETCH_BASES = 1 << 16
TASK_BASES = 1 << 20
MOST_ROWS = 1 << 22  # more than one position can have
ENDLESS = 1 << 60

Seeds = TypeVar("Seeds", bound=Sized)


class Stretches(NamedTuple):
    """Hits may start from `low` to `high`, within one sequence, and lie from `floor` to `ceiling`.

    Stretches ascend and do not overlap. Limits outside the sequence make it circular.
    """

    low: Integers
    high: Integers
    floor: Integers
    ceiling: Integers

    def take(self, rows: Integers | Flags | slice) -> "Stretches":
        return Stretches(*(column[rows] for column in self))

    def clip(self, start: int, end: int) -> "Stretches":
        low, high = np.maximum(self.low, start), np.minimum(self.high, end)
        return self._replace(low=low, high=high).take(low < high)

    def split(self, size: int) -> "Stretches":
        counts = -((self.low - self.high) // size)
        pieces = self.take(np.repeat(np.arange(len(counts)), counts))
        low = pieces.low + size * spread(np.zeros_like(counts), counts)
        return pieces._replace(low=low, high=np.minimum(low + size, pieces.high))


def sequence_bounds(scope: Scope, positions: Integers) -> tuple[Integers, Integers]:
    """The start and the end of the sequence at each position."""
    starts = scope.sequences[0]
    following = starts.searchsorted(positions, "right")
    ends = np.where(following < len(starts), starts[np.minimum(following, len(starts) - 1)], scope.length)
    return starts[following - 1], ends


def sequences_within(scope: Scope, start: int, end: int) -> Stretches:
    """The whole sequences that overlap a range of the scope."""
    starts = scope.sequences[0]
    floor, ceiling = sequence_bounds(
        scope, starts[max(starts.searchsorted(start, "right") - 1, 0) : starts.searchsorted(end)]
    )
    return Stretches(floor, ceiling, floor, ceiling)


def unite(scope: Scope, inside: Integers, low: Integers, high: Integers) -> Stretches:
    """The union of ranges, each first cut to the sequence that holds its position `inside`."""
    floor, ceiling = sequence_bounds(scope, inside)
    ranges = Stretches(np.maximum(low, floor), np.minimum(high, ceiling), floor, ceiling)
    ranges = ranges.take(ranges.low < ranges.high)
    if not len(ranges.low):
        return ranges
    ranges = ranges.take(np.argsort(ranges.low, kind="stable"))
    reach = np.maximum.accumulate(ranges.high)
    apart = (ranges.low[1:] > reach[:-1]) | (ranges.floor[1:] != ranges.floor[:-1])
    return ranges.take(np.append(True, apart))._replace(high=reach[np.append(apart, True)])


def read(scope: Scope, inside: Integers, starts: Integers, ends: Integers) -> Strings:
    """Ranges around the positions `inside`. Past an end of the sequence, they go on from the other."""
    floor, ceiling = sequence_bounds(scope, inside)
    if ((floor <= starts) & (ends <= ceiling)).all():
        return scope.extract(starts, ends)
    size = ceiling - floor
    first_turns = (starts - floor) // size
    counts = (ends - 1 - floor) // size - first_turns + 1
    rows = np.repeat(np.arange(len(counts)), counts)
    shifts = spread(first_turns, counts) * size[rows]
    pieces = scope.extract(
        np.maximum(starts[rows] - shifts, floor[rows]), np.minimum(ends[rows] - shifts, ceiling[rows])
    )
    return Strings(pieces.data, pieces.offsets[running_sum(counts)])


def sweep_seeds(
    scope: Scope, start: int, stop: int, find: Callable[[int, int], Seeds | None]
) -> Iterator[tuple[int, int, Seeds | None]]:
    """Ranges from `start` to `stop`, each with what `find` gives: None only where seeds are dense."""
    span, dense = scope.length, MOST_SEEDS * BASES_A_SEED
    while start < stop:
        end = min(stop, start + span)
        seeds = find(start, end)
        if seeds is None and end - start > dense:
            span = max((end - start) // 8, dense)
            continue
        yield start, end, seeds
        start, span = end, span * (4 if seeds is not None and len(seeds) < MOST_SEEDS // 8 else 1)


class Checker(ABC):
    """To judge a start, it needs `before` bases before it and `after` bases after it."""

    def __init__(self, scope: Scope, stop: Stop, before: int, after: int) -> None:
        self.scope, self.stop, self.before, self.after = scope, stop, before, after
        self.decompressed = 0

    @abstractmethod
    def check(self, texts: Strings, reach: int) -> tuple[Integers, Found] | None:
        """Each hit's text, and the hit with its offset there. Those from `reach` on may be left out.

        None if they are more than MOST_ROWS.
        """

    def verify(self, stretches: Stretches) -> Iterator[Found]:
        stretches = stretches.split(max(STRETCH_BASES, 2 * self.after))
        starts, ends = self._texts(stretches)
        firsts = np.flatnonzero(np.diff(running_sum(ends - starts)[:-1] // TASK_BASES, prepend=-1)).tolist()
        tasks = (stretches.take(slice(*bounds)) for bounds in pairwise([*firsts, len(starts)]))
        self.decompressed += int((ends - starts).sum())
        with closing(ordered_map(lambda task: (task, self._run(task)), tasks)) as results:
            for task, found in results:
                if found is None:
                    yield from self._verify_halves(task)
                elif len(found.position):
                    yield found

    def _verify_halves(self, task: Stretches) -> Iterator[Found]:
        middle = int(task.low[len(task.low) // 2] if len(task.low) > 1 else (task.low[0] + task.high[0]) // 2)
        yield from self.verify(task.clip(0, middle))
        yield from self.verify(task.clip(middle, ENDLESS))

    def _texts(self, stretches: Stretches) -> tuple[Integers, Integers]:
        low, high, floor, ceiling = stretches
        return np.maximum(low - self.before, floor), np.minimum(high + self.after, ceiling)

    def _run(self, task: Stretches) -> Found | None:
        self.stop()
        starts, ends = self._texts(task)
        texts, numbers = distinct(read(self.scope, task.low, starts, ends))
        if (checked := self.check(texts, int((task.high - starts).max()))) is None:
            return None
        owners, found = checked
        sizes = np.bincount(owners, minlength=len(texts))
        counts = sizes[numbers]
        if counts.sum() > MOST_ROWS and (task.high - task.low).sum() > 1:
            return None
        found = found.take(np.argsort(owners, kind="stable")[spread(running_sum(sizes)[numbers], counts)])
        rows = np.repeat(np.arange(len(numbers)), counts)
        position = found.position + starts[rows]
        owned = (task.low[rows] <= position) & (position < task.high[rows])
        return found._replace(position=position).take(owned).ordered()
