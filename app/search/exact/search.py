"""Finds every hit of a query in a scope: counted, or listed in order and in bounded memory."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers
from genodb._app.runtime.parallel import ordered_map, thread_count
from genodb._app.search.exact.finders import Finder, Stop, choose_finder
from genodb._app.search.exact.plan import Plan
from genodb._app.search.query import Query, Strand
from genodb._app.search.scope import NOTHING, Scope

MOST_KEYS = 1 << 17  # hits in memory at once
FEWEST_KEYS = 1 << 12
GROUP_QUERIES, GROUP_BASES = 1 << 10, 1 << 20  # searched together
POSITION_BITS = 50  # of a key, as `_sink.pyx` lays it out


@dataclass
class Hits:
    """Columns, ordered by query, genome, position and strand.

    Positions are 0-based and end-exclusive, on the forward strand.
    """

    query: Integers
    genome: Integers  # ids
    sequence: Strings
    start: Integers  # in the sequence
    end: Integers
    reverse: Integers  # 0 or 1
    position: Integers  # in the genome's sequences, end to end
    tie: Integers | None = None  # orders rows that agree in all of the above
    details: dict[str, Integers | Strings] = field(default_factory=dict)  # further columns, by name


def describe(
    scope: Scope, query: Integers, positions: Integers, lengths: Integers, reverse: Integers
) -> Hits:
    """Hits at positions of the scope."""
    sequence_starts = scope.sequences[0]
    ranks, sequences = scope.ranks_at(positions), sequence_starts.searchsorted(positions, "right") - 1
    start = positions - sequence_starts[sequences]
    return Hits(
        query,
        scope.ids[ranks],
        scope.sequence_names(ranks, sequences),
        start,
        start + lengths,
        reverse,
        positions - scope.starts[ranks],
    )


def key_positions(keys: Integers) -> Integers:
    return keys >> 3 & (1 << POSITION_BITS) - 1


class Lookup:
    """A plan at work on a scope."""

    def __init__(
        self,
        scope: Scope,
        queries: Sequence[Query],
        strand: Strand,
        stop: Stop | None,
        unmasked: bool = False,
    ) -> None:
        self.scope, self.stop = scope, stop or (lambda: None)
        # Locating one place costs about as much as scanning a few thousand bases.
        most_places = min(max(scope.length >> 13, 1 << 12) + 16 * len(queries), 1 << 21)
        self.plan = Plan(queries, strand, scope.references, most_places)
        self.plan.probes.unmasked = unmasked
        chosen = [choose_finder(part, self.plan, self.stop) for part in scope.parts]
        self.finders: list[Finder] = [finder for finder, _ in chosen]
        self.located = all(located for _, located in chosen)

    def find(self, start: int, end: int, room: int) -> Integers | None:
        """The sorted keys of a range of the scope. None if they are more than `room`."""
        found = [NOTHING]
        for finder in self.finders:
            self.stop()
            low, high = max(start, int(finder.part.starts[0])), min(end, int(finder.part.ends[-1]))
            if low < high:
                more = finder.find(low, high, room)
                if more is None:
                    return None
                found += more
                room -= sum(map(len, more))
        keys = np.concatenate(found)
        keys.sort()
        return keys[np.diff(keys >> 2, prepend=-1) != 0] if self.plan.repeats else keys

    def sweep(self, start: int, room: int, total: int | None = None) -> Iterator[Integers]:
        """All keys from `start` on, in ranges that shrink and grow to fit `room`."""
        if total is None:
            total = sum(finder.expected for finder in self.finders)
        span = self.scope.length if total <= room else self.scope.length * room // (3 * total)
        while start < self.scope.length:
            end = min(self.scope.length, start + max(span, 1))
            keys = self.find(start, end, room)
            if keys is None:
                span = (end - start) // 8
                continue
            if len(keys):
                yield keys
            start, span = end, (end - start) * (4 if len(keys) < room // 8 else 1)

    def hits(self, keys: Integers, first_query: int = 0) -> Hits:
        query = keys >> POSITION_BITS + 3
        return describe(
            self.scope, query + first_query, key_positions(keys), self.plan.lengths[query], keys >> 2 & 1
        )


class Search:
    """`stop` is called often, and may raise."""

    def __init__(self, scope: Scope, query: Query, strand: Strand = "both", stop: Stop | None = None) -> None:
        self._scope, self._query, self._strand, self._stop = scope, query, strand, stop
        self._total: int | None = None

    @cached_property
    def _lookup(self) -> Lookup:
        return Lookup(self._scope, [self._query], self._strand, self._stop)

    def keys(self, start: int = 0, limit: int | None = None) -> Iterator[Integers]:
        """From a position of the scope on, in batches that suit a caller who wants `limit` of them."""
        room = MOST_KEYS if limit is None else min(MOST_KEYS, max(FEWEST_KEYS, 4 * limit))
        return self._lookup.sweep(start, room, self._total)

    def total(self) -> int:
        if self._total is None:
            if self._lookup.plan.repeats:
                self._total = sum(map(len, self.keys()))
            else:
                self._total = sum(finder.total() for finder in self._lookup.finders)
        return self._total

    def counts(self) -> tuple[Integers, Integers]:
        """The ids of the genomes with a hit, ascending, and how many each has."""
        counts = np.zeros(len(self._scope.ids), np.int64)
        if self._lookup.plan.repeats:
            for keys in self.keys():
                np.add.at(counts, self._scope.ranks_at(key_positions(keys)), 1)
        else:
            for finder in self._lookup.finders:
                self._lookup.stop()
                counts[finder.part.ranks] = finder.counts()
        return self._scope.ids[counts > 0], counts[counts > 0]

    def hits(self, after: tuple[int, ...] | None = None, limit: int | None = None) -> Iterator[Hits]:
        """`after` is a hit's (genome, position, reverse); that genome need no longer exist."""
        first = self._key_after(*after[:3]) if after else 0
        if limit == 0 or self._total == 0:
            return
        for keys in self.keys(first >> 3, limit):
            keys = keys[keys.searchsorted(first) :][:limit]
            if len(keys):
                yield self._lookup.hits(keys)
            if limit is not None and (limit := limit - len(keys)) == 0:
                return

    def _key_after(self, genome: int, position: int, reverse: int) -> int:
        ids, starts = self._scope.ids, self._scope.starts
        rank = int(ids.searchsorted(min(max(genome, -1), 1 << 62)))
        start = int(starts[rank])
        if rank == len(ids) or ids[rank] != genome or position < 0:
            return start << 3
        return min((start + position << 1) + bool(reverse) + 1 << 2, int(starts[rank + 1]) << 3)

    def explain(self) -> dict[str, int]:
        """How many hits each of the three cases found, and how many bases were decompressed to do so."""
        sinks = [sink for finder in self._lookup.finders for sink in finder.sinks()]
        found = [sink.cases for sink in sinks]
        if self._lookup.plan.repeats:
            found = [np.bincount(keys & 3, minlength=3).tolist() for keys in self.keys()]
        inside, raw, overlap = map(sum, zip([0, 0, 0], *found, strict=True))
        decompressed = sum(sink.decompressed for sink in sinks)
        return {"inside": inside, "raw": raw, "overlap": overlap, "decompressed_bases": decompressed}


def search_many(
    scope: Scope, queries: Iterable[Query], strand: Strand, stop: Stop | None = None
) -> Iterator[Hits]:
    """Every hit of each query in turn. Queries are numbered from 0."""

    def attempt(group: list[Query]) -> tuple[list[Query], Lookup, Integers | None]:
        """With all keys of several queries, unless they are too many."""
        lookup = Lookup(scope, group, strand, stop)
        together = len(group) > 1 and lookup.located
        return group, lookup, lookup.find(0, scope.length, 8 * MOST_KEYS) if together else None

    def search_groups(groups: Iterable[list[Query]], first: int, threads: int = 1) -> Iterator[Hits]:
        for group, lookup, keys in ordered_map(attempt, groups, threads):
            if keys is not None:
                for at in range(0, len(keys), MOST_KEYS):
                    yield lookup.hits(keys[at : at + MOST_KEYS], first)
            elif len(group) == 1:
                yield from (lookup.hits(some, first) for some in lookup.sweep(0, MOST_KEYS))
            else:
                del lookup
                size = -(-len(group) // 4)
                yield from search_groups((group[at : at + size] for at in range(0, len(group), size)), first)
            first += len(group)

    # A group uses all cores only in its tiles. A second one fills them while it plans, or is written.
    return search_groups(_groups(queries), 0, min(2, thread_count()))


def _groups(queries: Iterable[Query]) -> Iterator[list[Query]]:
    group: list[Query] = []
    bases = 0
    for query in queries:
        if group and (
            len(group) == GROUP_QUERIES or bases > GROUP_BASES or query.mismatches or group[0].mismatches
        ):
            yield group
            group, bases = [], 0
        group.append(query)
        bases += query.length
    if group:
        yield group
