"""Local alignments of queries with every genome. Each distinct stretch of genome is aligned once."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers, running_sum, spread
from genodb._app.runtime.parallel import ordered_map, thread_count
from genodb._app.search.alignment._aligning import Aligner, winners
from genodb._app.search.alignment._seeds import Seeds
from genodb._app.search.alignment.places import Places, find_places, junctions_of, overlapping, runs_of
from genodb._app.search.exact.finders import Stop
from genodb._app.search.inexact._texts import distinct, orient
from genodb._app.search.parts import PackPart
from genodb._app.search.query import Query
from genodb._app.search.scope import Scope
from genodb.errors import InvalidInputError

SHORTEST_QUERY = 50
TABLE_BASES = 1 << 23  # of the queries that share a scan
TASK_BASES = 1 << 24
# From each length of alignment on, a seed's most mismatches in a hundred bases: near its word, and far.
# A long alignment has many words, so it can be asked for a good one, and fewer chance seeds are extended.
SEED_RATES = np.array(
    [(0, 50, 50), (100, 44, 42), (160, 38, 37), (240, 35, 33), (400, 32, 29), (640, 29, 25)]
)
SEEDED_IDENTITY = 80  # that those rates are for

_LETTERS = b"NACNGNNNTNNNNNNN" * 16  # by set of bases


class Limits(NamedTuple):
    identity: float
    coverage: float


class Alignments(NamedTuple):
    """As columns. `start` and `end` count along a whole genome, and a CIGAR runs along its forward strand."""

    query: Integers
    genome: Integers  # its id
    reverse: Integers
    start: Integers
    end: Integers
    query_start: Integers
    query_end: Integers
    score: Integers
    matches: Integers
    mismatches: Integers
    gaps: Integers
    columns: Integers
    cigar: Integers  # in `cigars`, since genomes share them
    cigars: Strings

    def take(self, rows: Integers | slice) -> "Alignments":
        return Alignments._make([*(column[rows] for column in self[:-1]), self.cigars])

    @staticmethod
    def join(batches: Sequence["Alignments"]) -> "Alignments":
        firsts = running_sum([len(batch.cigars) for batch in batches])
        shifted = [one._replace(cigar=one.cigar + first) for one, first in zip(batches, firsts, strict=False)]
        *columns, cigars = zip(_NONE, *shifted, strict=True)
        return Alignments._make([*map(np.concatenate, columns), Strings.concatenate(cigars)])


_NONE = Alignments._make([*np.zeros((13, 0), np.int64), Strings.of([])])


def letters_of(query: Query) -> bytes:
    """An IUPAC code becomes N, which matches nothing."""
    if query.length < SHORTEST_QUERY:
        raise InvalidInputError(
            f"the query {query.name[:80]} has {query.length} bases; align takes {SHORTEST_QUERY} or more,"
            " so use search with edits"
        )
    return query.sets.translate(_LETTERS)


def find_alignments(scope: Scope, queries: Sequence[bytes], limits: Limits, stop: Stop) -> Alignments:
    """In no order, and some may overlap: `choose` takes these."""
    found: list[Alignments] = []
    packs = [part.pack for part in scope.parts if isinstance(part, PackPart)][:1]
    for batch in runs_of(running_sum(list(map(len, queries)))[:-1] // TABLE_BASES):
        # One thread builds the table, so the others spell the junctions meanwhile.
        work: list[Callable[[], object]] = [
            partial(_seeds, queries[batch], limits),
            *(partial(junctions_of, pack, stop) for pack in packs),
        ]
        seeds, *_ = ordered_map(lambda task: task(), work)
        for places in find_places(scope, cast(Seeds, seeds), stop):
            tasks = list(_tasks(places._replace(query=places.query + batch.start)))
            threads = max(1, thread_count() // len(tasks))  # One gene is often one task.
            found += ordered_map(partial(_align, scope, queries, limits, stop, threads), tasks)
    return Alignments.join(found)


def choose(scope: Scope, found: Alignments, best: bool) -> Alignments:
    """One for each query, strand and place, or with `best` for each place. By query, genome and position."""
    origins = scope.starts[scope.ids.searchsorted(found.genome)]
    starts, ends = origins + found.start, origins + found.end
    # Ties go to the fuller match, then to the earlier query; the rest only makes the order whole.
    spans = found.query_end - found.query_start
    rows = np.lexsort(
        (found.query_start, ends, starts, found.reverse, found.query, -spans, found.columns, -found.score)
    )
    for kinds in [2 * found.query + found.reverse, *[np.zeros_like(starts)] * best]:
        order, opens = overlapping(kinds[rows], starts[rows], ends[rows])
        groups = np.empty_like(order)
        groups[order] = np.cumsum(opens)
        order = np.argsort(groups, kind="stable")
        rows = rows[np.sort(order[winners(groups[order], starts[rows[order]], ends[rows[order]])])]
    return found.take(rows[np.lexsort((found.reverse[rows], starts[rows], found.query[rows]))])


def _seeds(queries: Sequence[bytes], limits: Limits) -> Seeds:
    offsets = running_sum(list(map(len, queries)))
    shortest = np.diff(offsets) * max(limits.coverage, 10) / 100
    rates = SEED_RATES[SEED_RATES[:, 0].searchsorted(shortest, "right") - 1, 1:]
    rates = np.minimum(rates + max(0, int(SEEDED_IDENTITY - limits.identity)), SEED_RATES[0, 1:])
    return Seeds(Strings(np.frombuffer(b"".join(queries), np.uint8), offsets), *rates.T.copy())


def _tasks(places: Places) -> Iterator[Places]:
    for rows in runs_of(places.query):
        own = places.take(rows)
        yield from map(own.take, runs_of(running_sum(own.end - own.start)[:-1] // TASK_BASES))


def _align(
    scope: Scope, queries: Sequence[bytes], limits: Limits, stop: Stop, threads: int, places: Places
) -> Alignments:
    """At places of one query."""
    stop()
    query = queries[places.query[0]]
    seeds = _seeds([query], limits)

    def shares(count: int) -> list[Integers]:
        return np.array_split(np.arange(count), min(threads, count))

    def read(some: Integers) -> Strings:
        return orient(scope.extract(places.start[some], places.end[some]), places.reverse[some])

    def align(some: Integers) -> tuple[Integers, Strings]:
        rows, cigars = Aligner(query, seeds, *limits, stop).align(texts.take(some))
        rows[:, 0] += some[0]
        return rows, cigars

    texts, numbers = distinct(Strings.concatenate(ordered_map(read, shares(len(places.start)))))
    tables, spellings = zip(*ordered_map(align, shares(len(texts))), strict=True)
    rows, cigars = np.concatenate(tables), Strings.concatenate(spellings)
    sizes = np.bincount(rows[:, 0], minlength=len(texts))
    chosen = spread(running_sum(sizes)[numbers], sizes[numbers])
    number, reverse, low, high = (np.repeat(column, sizes[numbers]) for column in places)
    _, start, end, *details = rows[chosen].T
    ranks = scope.ranks_at(low)
    starts = np.where(reverse, high - end, low + start) - scope.starts[ranks]
    return Alignments._make(
        [
            number,
            scope.ids[ranks],
            reverse,
            starts,
            starts + end - start,
            *details,
            2 * chosen + reverse,
            cigars,
        ]
    )
