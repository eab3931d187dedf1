"""Finds sequences, exactly or nearly."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress

import numpy as np

from genodb import models
from genodb._app.archive.archive import Archive
from genodb._app.archive.progress import NO_DEADLINE, Deadline
from genodb._app.archive.selection import require_readable
from genodb._app.operations.searching import replies
from genodb._app.operations.searching.selected import OpenSelection
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers
from genodb._app.search.exact.finders import Stop
from genodb._app.search.exact.search import Hits, Search, key_positions, search_many
from genodb._app.search.inexact.search import InexactSearch, detail_names
from genodb._app.search.loci.by_locus import Loci, find_loci
from genodb._app.search.query import Query, within_limits
from genodb._app.search.scope import Scope
from genodb.errors import ForbiddenError
from genodb.models.base import Stream
from genodb.models.requests import CountHits, FindHits, MapHits, SearchMany, SearchOptions

LONG_QUERY = 100  # bases. From here on, one difference is a likelier cause of no hit than absence is.


def start_search(scope: Scope, query: Query, options: SearchOptions, stop: Stop) -> Search | InexactSearch:
    if _is_plain(options):
        return Search(scope, query, options.strand, stop)
    return InexactSearch(scope, query, options.strand, stop, flank=options.flank, circular=options.circular)


def find_hits(scope: Scope, queries: Iterable[Query], options: SearchOptions, stop: Stop) -> Iterator[Hits]:
    if _is_plain(options):
        return search_many(scope, queries, options.strand, stop)
    return replies.in_turn(start_search(scope, query, options, stop).hits() for query in queries)


class Searcher:
    """Answers a batch of queries in this process."""

    def hits(
        self, selected: OpenSelection, queries: Sequence[Query], options: SearchOptions, stop: Stop
    ) -> Iterator[Hits]:
        return find_hits(selected.scope, queries, options, stop)

    def counts(
        self, selected: OpenSelection, queries: Sequence[Query], options: SearchOptions, stop: Stop
    ) -> Iterator[tuple[Integers, Integers]]:
        return (start_search(selected.scope, query, options, stop).counts() for query in queries)

    def loci(
        self, selected: OpenSelection, queries: Sequence[Query], files: list[str], stop: Stop
    ) -> Iterator[Loci]:
        return (find_loci(selected.scope, query, files, stop) for query in queries)


HERE = Searcher()


def search_page(archive: Archive, options: FindHits, deadline: Deadline = NO_DEADLINE) -> bytes:
    """The JSON of a `genodb.models.SearchPage`."""
    if options.explain and archive.catalogue.limit:
        raise ForbiddenError("explain tells of a pack's other genomes; use a token that no cohort limits")
    query = _parse(options, options.q)

    def reply(selected: OpenSelection) -> bytes:
        search = start_search(selected.scope, query, options, deadline.check)
        explain = search.explain if options.explain else lambda: None
        return replies.page_json("hits", search, selected, options, deadline, explain, _hints([query]))

    return replies.whole_reply(archive, options, reply)


def search_counts(archive: Archive, options: CountHits, deadline: Deadline = NO_DEADLINE) -> bytes:
    query = _parse(options, options.q)
    return replies.counts_json(
        archive,
        options,
        options.group_by,
        lambda selected: start_search(selected.scope, query, options, deadline.check).counts(),
        _hints([query]),
    )


def search_table(
    archive: Archive, options: SearchMany, deadline: Deadline = NO_DEADLINE, searcher: Searcher = HERE
) -> Stream:
    """Every hit of every query, or their number in each genome, or their carriers in each group."""
    details = detail_names(options.mismatches, options.edits, options.flank)
    queries = [_parse(options, sequence, name) for name, sequence in within_limits(options.queries)]
    names = Strings.of(query.name for query in queries)
    work = queries, options.as_a(SearchOptions), deadline.check
    warnings: list[str] = []  # It grows as the rows go by. A server sends what precedes the first row.

    def missed(some: Iterable[Query]) -> None:
        warnings[:] = warnings or _hints(some)

    def counts(selected: OpenSelection) -> Iterator[tuple[Integers, Integers]]:
        for query, (ids, hits) in zip(queries, searcher.counts(selected, *work), strict=True):
            missed([] if len(ids) else [query])
            yield ids, hits

    def hits(selected: OpenSelection) -> Iterator[Hits]:
        lacking = np.ones(len(queries), np.bool_)
        for batch in searcher.hits(selected, *work):
            lacking[batch.query] = False
            yield batch
        missed(compress(queries, lacking))

    def loci(selected: OpenSelection, files: list[str]) -> Iterator[Loci]:
        require_readable(archive, (row for row, _ in selected.parts))
        for query, found in zip(
            queries, searcher.loci(selected, queries, files, deadline.check), strict=True
        ):
            missed([] if len(found.keys) else [query])
            yield found

    if options.by_locus:
        from genodb._app.operations.searching.by_locus import locus_table

        table = locus_table(options, queries, loci, deadline.check)
    elif options.count or options.group_by:
        table = replies.count_table(archive, ("query", "hits"), names, options.group_by, counts)
    else:
        table = replies.hit_table("query", names, details, hits)
    return replies.stream_table(archive, options, names, table)._replace(warnings=warnings)


def hit_map(archive: Archive, options: MapHits, deadline: Deadline = NO_DEADLINE) -> bytes:
    """The JSON of a `genodb.models.HitMap`, whose size depends on neither the genomes nor the hits."""
    query, rows, columns = _parse(options, options.q), options.rows, options.columns

    def reply(selected: OpenSelection) -> bytes:
        scope = selected.scope
        length = int(np.diff(scope.starts).max(initial=0))
        height, width = max(1, -(-len(scope.ids) // rows)), max(1, -(-length // columns))
        grid = np.zeros(rows * columns * 2, np.int64)
        for positions, reverse in _places(start_search(scope, query, options, deadline.check)):
            ranks = scope.ranks_at(positions)
            cells = ranks // height * columns + (positions - scope.starts[ranks]) // width
            grid += np.bincount(2 * cells + reverse, minlength=len(grid))
        names, places = selected.name_column(scope.ids)
        bands = [places[first : first + height] for first in range(0, len(places), height)]
        drawn = models.HitMap(
            total=int(grid.sum()),
            length=length,
            width=width,
            rows=[
                models.MapRow(first=names[band[0]], last=names[band[-1]], genomes=len(band)) for band in bands
            ],
            cells=[
                models.MapCell(
                    row=cell // columns, start=cell % columns * width, forward=forward, reverse=reverse
                )
                for cell, (forward, reverse) in enumerate(grid.reshape(-1, 2).tolist())
                if forward or reverse
            ],
            skipped=selected.skipped,
        )
        return drawn.model_dump_json().encode()

    return replies.whole_reply(archive, options, reply)


def _places(search: Search | InexactSearch) -> Iterator[tuple[Integers, Integers]]:
    """Positions in the scope, and strands, without the cost of naming or spelling any hit."""
    if isinstance(search, Search):
        return ((key_positions(keys), keys >> 2 & 1) for keys in search.keys())  # noqa: SIM118
    return ((found.position, found.reverse) for found in search.found())


def _hints(without_hits: Iterable[Query]) -> list[str]:
    for query in without_hits:
        if query.own_length >= LONG_QUERY:
            name = query.name if len(query.name) <= 40 else f"{query.name[:20]}..."
            return [
                f"the query {name} has no hit along all of its {query.own_length:,} bases; "
                "`genodb align` finds copies that differ"
            ]
    return []


def _parse(options: SearchOptions, sequence: str, name: str | None = None) -> Query:
    query = Query(sequence, name, options.mismatches, options.edits)
    if options.pam is not None:
        query.add_motif(options.pam, options.pam_side)
    return query


def _is_plain(options: SearchOptions) -> bool:
    return not (options.mismatches or options.edits or options.flank or options.circular or options.pam)
