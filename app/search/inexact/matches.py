"""The maximal exact matches between a long query and each genome, and how much of the query they cover.

Any `min_length` bases of a match hold a seed, so only the stretches around seeds are decoded. `repeats.py`
finds the seeds in packs, and with them the matches that need no decoding.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from genodb._app.compress._blocks import REFERENCE_SLOT
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers
from genodb._app.search.exact.finders import Finder, Stop, choose_finder
from genodb._app.search.exact.plan import WINDOW
from genodb._app.search.exact.search import GROUP_QUERIES
from genodb._app.search.inexact import stretches
from genodb._app.search.inexact._maximal import find_maximal
from genodb._app.search.inexact._texts import Pace
from genodb._app.search.inexact._words import Words
from genodb._app.search.inexact.listing import Details, Found, Listing, join, merge
from genodb._app.search.inexact.repeats import TIE_SCALE, Seeding, whole_windows
from genodb._app.search.inexact.search import patterns_of
from genodb._app.search.inexact.stretches import MOST_SEEDS, Checker, sequences_within, sweep_seeds, unite
from genodb._app.search.parts import PackPart, Part
from genodb._app.search.query import Query, Strand
from genodb._app.search.scope import NOTHING, Scope
from genodb._app.store.references.reference import Reference
from genodb.errors import InvalidInputError

SHORTEST_MATCH = 10
MOST_PROBED = 8 * GROUP_QUERIES  # windows for a pack's index; with more, one pass over blocks is faster
MOST_PLACES = 1 << 22  # in one reference
MOST_KEPT = 1 << 19  # rows, between pages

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


@dataclass
class _Seeds:
    positions: Integers
    certain: Found  # matches for which there are no seeds

    def __len__(self) -> int:
        return len(self.positions) + len(self.certain.position)


class _Listed:
    """A range of the scope whose rows were found: their number and, if they are few, themselves."""

    def __init__(self, start: int) -> None:
        self.start = self.end = start
        self.count = 0
        self.kept: list[Found] = []

    def note(self, batches: Iterator[Found], end: int) -> Iterator[Found]:
        for found in batches:
            self.count, self.end = self.count + len(found.position), int(found.position[-1]) + 1
            self.kept = [*self.kept, found] if self.count <= MOST_KEPT else []
            yield found
        self.end = end


# The last answer that was paged in each scope. Otherwise each page would search everything for its total.
_paged: WeakKeyDictionary[Scope, tuple[tuple[bytes, int, Strand], Found]] = WeakKeyDictionary()


class _MatchChecker(Checker):
    def __init__(
        self, scope: Scope, stop: Stop, sets: bytes, strand: Strand, shortest: int, width: int
    ) -> None:
        super().__init__(scope, stop, 1, len(sets))
        self._shortest, self._tables = shortest, []
        for reverse, pattern in patterns_of(sets, strand):
            starts = np.flatnonzero(whole_windows(pattern, width))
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
            parts.append(
                (owners, offsets, np.full_like(owners, reverse), in_query * TIE_SCALE + lengths, lengths)
            )
        owners, *columns = map(np.concatenate, zip(*parts, strict=True))
        return owners, Found(*columns)


class Matches(Listing):
    """A letter of the query other than A, C, G, T or U matches nothing."""

    def __init__(
        self, scope: Scope, query: Query, min_length: int, strand: Strand = "both", stop: Stop | None = None
    ) -> None:
        super().__init__(scope, stop)
        check_min_length(min_length)
        self._query, self._strand, self._sets = query, strand, query.sets.translate(_SINGLE)
        self._width = min(WINDOW, min_length, max(16, 2 * min_length // 3))
        self._shortest, stride = min_length, min_length - self._width + 1
        self._windows = np.flatnonzero(whole_windows(self._sets, self._width)[::stride]) * stride
        self._checker = _MatchChecker(scope, self.stop, self._sets, strand, min_length, self._width)
        self._places: dict[Reference, Integers | None] = {}
        self._question = self._sets, min_length, strand
        self._listed = _Listed(0)
        self._whole: Found | None = None

    def found(self, start: int = 0) -> Iterator[Found]:
        question, whole = _paged.get(self.scope, (None, None))
        if start and whole is not None and question == self._question:
            self._whole, rest = whole, whole.take(slice(whole.position.searchsorted(start), None))
            return iter([rest] if len(rest.position) else [])
        self._listed = _Listed(start)
        return self._listed.note(self._between(start, self.scope.length), self.scope.length)

    def total(self) -> int:
        """Searches only what was not listed. The rows are kept for the pages that follow."""
        if self._whole is not None:
            return len(self._whole.position)
        before, listed, after = _Listed(0), self._listed, _Listed(self._listed.end)
        for rest, end in (before, listed.start), (after, self.scope.length):
            deque(rest.note(self._between(rest.start, end), end), maxlen=0)
        if (count := before.count + listed.count + after.count) <= MOST_KEPT:
            _paged[self.scope] = self._question, join(before.kept + listed.kept + after.kept)
        return count

    def details(self, found: Found) -> Details:
        starts = found.tie // TIE_SCALE
        return dict(zip(DETAIL_NAMES, (starts, starts + found.length, found.length), strict=True))

    def covered(self) -> Covered:
        matches, covered, longest = np.zeros((3, len(self.scope.ids)), np.int64)
        # Each genome has a copy of the query to itself. The last genome's ranges wait for the next batch.
        size, starts, ends = self._query.length + 1, NOTHING, NOTHING
        for found in self.found():
            ranks = self.scope.ranks_at(found.position)
            np.add.at(matches, ranks, 1)
            np.maximum.at(longest, ranks, found.length)
            firsts = ranks * size + found.tie // TIE_SCALE
            starts, ends = np.sort(np.append(starts, firsts)), np.sort(np.append(ends, firsts + found.length))
            apart = starts[1:] > ends[:-1]
            starts, ends = starts[np.append(True, apart)], ends[np.append(apart, True)]
            done = starts < ranks[-1] * size
            np.add.at(covered, starts[done] // size, (ends - starts)[done])
            starts, ends = starts[~done], ends[~done]
        np.add.at(covered, starts // size, ends - starts)
        return Covered(*(column[matches > 0] for column in (self.scope.ids, matches, covered, longest)))

    def _between(self, start: int, end: int) -> Iterator[Found]:
        for low, high, seeds in (
            sweep_seeds(self.scope, start, end, self._seeds) if len(self._windows) else ()
        ):
            if seeds is None:
                yield from self._checker.verify(sequences_within(self.scope, low, high).clip(low, high))
                continue
            certain = seeds.certain.take(slice(*seeds.certain.position.searchsorted([low, high])))
            for found in merge(
                iter([certain] if len(certain.position) else []), self._around(seeds, low, high)
            ):
                fresh = np.diff(found.position << 1 | found.reverse, prepend=-1) | np.diff(
                    found.tie, prepend=-1
                )
                yield found if fresh.all() else found.take(fresh != 0)

    def _around(self, seeds: _Seeds, low: int, high: int) -> Iterator[Found]:
        """The matches that end near seeds. One base more is read, to tell them from those that go on."""
        positions = np.sort(seeds.positions)
        regions = unite(self.scope, positions, positions - self._shortest + 1, positions + self._shortest)
        widened = regions._replace(ceiling=np.minimum(regions.high + 1, regions.ceiling))
        for found in self._checker.verify(widened.clip(low, high)):
            ends = regions.high[regions.low.searchsorted(found.position, "right") - 1]
            if (ended := found.position + found.length <= ends).any():
                yield found.take(ended)

    def _seeds(self, start: int, end: int) -> _Seeds | None:
        """Those of all matches that start in a range, and maybe of others. None if too many."""
        scanned, hits, room = [NOTHING], [], 4 * MOST_SEEDS
        for part in self.scope.parts:
            low, high = max(start - 1, int(part.starts[0])), min(end + self._query.length, int(part.ends[-1]))
            for plan, more in self._seeds_in(part, low, high, room) if low < high else ():
                self.stop()
                if more is None or (room := room - len(more)) < 0:
                    return None
                if plan is None:
                    scanned.append(more)
                else:
                    hits.append((plan, more))
        positions, certain = self._seeding.interpret(hits) if hits else (NOTHING, join([]))
        return _Seeds(np.concatenate([positions, *scanned]), certain)

    def _seeds_in(
        self, part: Part, low: int, high: int, room: int
    ) -> Iterator[tuple[int | None, Integers | None]]:
        """Keys with the number of their plan, or positions from a pass over blocks."""
        if part in self._finders:
            for plan, finder in enumerate(self._finders[part]):
                found = finder.find(low, high, room)
                yield from [(plan, None)] if found is None else ((plan, keys) for keys in found)
            return
        located = enumerate(map(self._places_in, part.references), REFERENCE_SLOT)
        places = {slot: positions for slot, positions in located if positions is not None}
        for index in range(part.ends.searchsorted(low, "right"), part.starts.searchsorted(high)):
            track, origin = part.track(index, low, high + self._width)
            seeds = self._words.find(track, low - origin, high - origin, places, room)
            yield None, None if seeds is None else seeds + origin

    @cached_property
    def _seeding(self) -> Seeding:
        return Seeding(self.scope, self._sets, self._shortest, self._width, self._strand, self.stop)

    @cached_property
    def _finders(self) -> dict[Part, list[Finder]]:
        """For the packs whose indexes can list the seeds."""
        packs = [part for part in self.scope.parts if isinstance(part, PackPart)]
        if not packs or len(self._windows) > MOST_PROBED or (plans := self._seeding.plans) is None:
            return {}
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
