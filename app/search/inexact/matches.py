"""The maximal exact matches between a long query and each genome, and how much of the query they cover.

Every match holds one of the query's evenly spaced windows, and ends soon after its last. So only the
stretches around those windows are decoded.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from genodb._app.compress._blocks import REFERENCE_SLOT
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers, running_sum
from genodb._app.search.exact.finders import Finder, Stop, choose_finder
from genodb._app.search.exact.plan import WINDOW, Plan
from genodb._app.search.exact.search import GROUP_QUERIES, key_positions
from genodb._app.search.inexact import stretches
from genodb._app.search.inexact._maximal import find_maximal
from genodb._app.search.inexact._texts import Pace
from genodb._app.search.inexact._words import Words
from genodb._app.search.inexact.listing import Details, Found, Listing
from genodb._app.search.inexact.search import patterns_of
from genodb._app.search.inexact.stretches import MOST_SEEDS, Checker, sequences_within, sweep_seeds, unite
from genodb._app.search.parts import PackPart, Part
from genodb._app.search.query import Query, Strand
from genodb._app.search.scope import NOTHING, Scope
from genodb._app.store.references.reference import Reference
from genodb.errors import InvalidInputError

SHORTEST_MATCH = 10
MOST_PROBED = (
    8 * GROUP_QUERIES
)  # windows to ask a pack's index for; with more, one pass over blocks is faster
MOST_PLACES = 1 << 22  # in one reference

DETAIL_NAMES = ("query_start", "query_end", "length")
_SINGLE = bytes(letters if letters.bit_count() == 1 else 0 for letters in range(256))


class Covered(NamedTuple):
    """For each genome with a match."""

    genome: Integers  # ids
    matches: Integers
    covered: Integers  # bases of the query
    longest: Integers


def check_min_length(min_length: int) -> None:
    if not SHORTEST_MATCH <= min_length <= 1 << 20:
        raise InvalidInputError(
            f"the minimum length must be from {SHORTEST_MATCH} to 1,048,576, not {min_length}"
        )


def _whole_windows(sets: bytes, width: int) -> Integers:
    """The starts of the windows that hold only single bases."""
    codes = running_sum(np.frombuffer(sets, np.uint8) == 0)
    return np.flatnonzero(codes[width:] == codes[:-width])


class _MatchChecker(Checker):
    def __init__(
        self, scope: Scope, stop: Stop, sets: bytes, strand: Strand, shortest: int, width: int
    ) -> None:
        super().__init__(scope, stop, 1, len(sets))
        self._shortest, self._tables = shortest, []
        for reverse, pattern in patterns_of(sets, strand):
            starts = _whole_windows(pattern, width)
            self._tables.append((reverse, pattern, Words(pattern, starts, width), starts))

    def check(self, texts: Strings, reach: int) -> tuple[Integers, Found] | None:
        parts = []
        for reverse, pattern, words, starts in self._tables:
            room, pace = stretches.MOST_ROWS, Pace(self.stop)
            if (
                table := find_maximal(texts, pattern, words, starts, self._shortest, reach, room, pace)
            ) is None:
                return None
            owners, offsets, lengths, in_pattern = table.T
            in_query = len(pattern) - in_pattern - lengths if reverse else in_pattern
            parts.append((owners, offsets, np.full_like(owners, reverse), in_query, lengths))
        owners, *columns = map(np.concatenate, zip(*parts, strict=True))
        return owners, Found(*columns)


class Matches(Listing):
    """A letter of the query other than A, C, G, T or U matches nothing. The tie is the start in the query."""

    def __init__(
        self, scope: Scope, query: Query, min_length: int, strand: Strand = "both", stop: Stop | None = None
    ) -> None:
        super().__init__(scope, stop)
        check_min_length(min_length)
        self._query, self._strand, self._sets = query, strand, query.sets.translate(_SINGLE)
        self._width = min(WINDOW, min_length, max(16, 2 * min_length // 3))
        self._stride = min_length - self._width + 1
        whole = _whole_windows(self._sets, self._width)
        self._windows = whole[whole % self._stride == 0]
        self._checker = _MatchChecker(scope, self.stop, self._sets, strand, min_length, self._width)
        self._places: dict[Reference, Integers | None] = {}

    def found(self, start: int = 0) -> Iterator[Found]:
        for low, high, seeds in sweep_seeds(self.scope, start, self._seeds) if len(self._windows) else ():
            if seeds is None:
                regions = sequences_within(self.scope, low, high)
            else:
                regions = unite(
                    self.scope, seeds, seeds - self._stride + 1, seeds + self._width + self._stride - 1
                )
                regions = regions._replace(ceiling=regions.high)
            yield from self._checker.verify(regions.clip(low, high))

    def details(self, found: Found) -> Details:
        return dict(zip(DETAIL_NAMES, (found.tie, found.tie + found.length, found.length), strict=True))

    def covered(self) -> Covered:
        matches, covered, longest = np.zeros((3, len(self.scope.ids)), np.int64)
        # Each genome has a copy of the query to itself. The last genome's ranges wait for the next batch.
        size, starts, ends = self._query.length + 1, NOTHING, NOTHING
        for found in self.found():
            ranks = self.scope.ranks_at(found.position)
            np.add.at(matches, ranks, 1)
            np.maximum.at(longest, ranks, found.length)
            starts = np.sort(np.append(starts, ranks * size + found.tie))
            ends = np.sort(np.append(ends, ranks * size + found.tie + found.length))
            apart = starts[1:] > ends[:-1]
            starts, ends = starts[np.append(True, apart)], ends[np.append(apart, True)]
            done = starts < ranks[-1] * size
            np.add.at(covered, starts[done] // size, (ends - starts)[done])
            starts, ends = starts[~done], ends[~done]
        np.add.at(covered, starts // size, ends - starts)
        return Covered(*(column[matches > 0] for column in (self.scope.ids, matches, covered, longest)))

    def _seeds(self, start: int, end: int) -> Integers | None:
        """Where windows lie in all matches that start in a range, and maybe elsewhere. None if too many."""
        seeds, room = [NOTHING], MOST_SEEDS
        for part in self.scope.parts:
            low, high = max(start, int(part.starts[0])), min(end + self._query.length, int(part.ends[-1]))
            for more in self._seeds_in(part, low, high) if low < high else ():
                self.stop()
                if more is None or (room := room - len(more)) < 0:
                    return None
                seeds.append(more)
        return np.concatenate(seeds)

    def _seeds_in(self, part: Part, low: int, high: int) -> Iterator[Integers | None]:
        if part in self._finders:
            for finder in self._finders[part]:
                keys = finder.find(low, high, MOST_SEEDS)
                yield from [None] if keys is None else map(key_positions, keys)
            return
        found = enumerate(map(self._places_in, part.references), REFERENCE_SLOT)
        places = {slot: positions for slot, positions in found if positions is not None}
        for index in range(part.ends.searchsorted(low, "right"), part.starts.searchsorted(high)):
            track, origin = part.track(index, low, high + self._width)
            seeds = self._words.find(track, low - origin, high - origin, places, MOST_SEEDS)
            yield None if seeds is None else seeds + origin

    @cached_property
    def _finders(self) -> dict[Part, list[Finder]]:
        """For the packs whose indexes can list the windows' places."""
        packs = [part for part in self.scope.parts if isinstance(part, PackPart)]
        if not packs or len(self._windows) > MOST_PROBED:
            return {}
        letters = self._query.letters
        windows = [Query(letters[start : start + self._width]) for start in self._windows.tolist()]
        plans = [
            Plan(windows[first : first + GROUP_QUERIES], self._strand, self.scope.references, MOST_SEEDS)
            for first in range(0, len(windows), GROUP_QUERIES)
        ]
        chosen = {part: [choose_finder(part, plan, self.stop) for plan in plans] for part in packs}
        return {
            part: [finder for finder, _ in finders]
            for part, finders in chosen.items()
            if all(located for _, located in finders)
        }

    @cached_property
    def _both_strands(self) -> tuple[bytes, Integers]:
        sets = b"".join(pattern for _, pattern in patterns_of(self._sets, "both"))
        return sets, np.append(self._windows, len(sets) - self._width - self._windows)

    @cached_property
    def _words(self) -> Words:
        return Words(*self._both_strands, self._width)

    def _places_in(self, reference: Reference) -> Integers | None:
        if reference not in self._places:
            sets, starts = self._both_strands
            windows = np.frombuffer(sets, np.uint8), starts, np.full_like(starts, self._width)
            counts = reference.index.count(*windows)
            few = counts.min() >= 0 and counts.sum() <= MOST_PLACES
            self._places[reference] = np.unique(reference.index.locate(*windows)[1]) if few else None
        return self._places[reference]
