"""Finds sequences. Replies are bytes, since hits never become Python objects."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

from genodb._app.archive.archive import Archive
from genodb._app.archive.progress import Deadline
from genodb._app.archive.selection import EVERYTHING, Selection
from genodb._app.formats.sequences.queries import NamedQuery
from genodb._app.operations.paging import check_limit
from genodb._app.operations.searching.counts import counts_json, counts_table
from genodb._app.operations.searching.hit_tables import TableFormat, hit_table, in_turn, refuse_bed
from genodb._app.operations.searching.results import Table, page_json, stop_of, stream_answer, whole_answer
from genodb._app.operations.searching.searched import Searched
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers
from genodb._app.search.exact.finders import Stop
from genodb._app.search.exact.search import Hits, Search, search_many
from genodb._app.search.inexact.search import InexactSearch, detail_names
from genodb._app.search.query import Query
from genodb._app.search.scope import Scope
from genodb.errors import ForbiddenError

__all__ = ["SearchOptions", "Table", "TableFormat", "search_counts", "search_page", "search_table"]


@dataclass(frozen=True)
class SearchOptions:
    selection: Selection = EVERYTHING
    strand: Literal["both", "forward", "reverse"] = "both"
    mismatches: int = 0
    allow_partial: bool = False
    edits: int = 0
    flank: int = 0
    circular: bool = False

    @property
    def is_plain(self) -> bool:
        return not (self.mismatches or self.edits or self.flank or self.circular)

    def parse(self, sequence: str, name: str | None = None) -> Query:
        return Query(sequence, name, self.mismatches, self.edits)

    def start(self, searched: Searched, query: Query, deadline: Deadline | None) -> Search | InexactSearch:
        return self.search(searched.scope, query, stop_of(deadline))

    def search(self, scope: Scope, query: Query, stop: Stop | None) -> Search | InexactSearch:
        arguments = scope, query, self.strand, stop
        if self.is_plain:
            return Search(*arguments)
        return InexactSearch(*arguments, flank=self.flank, circular=self.circular)

    def hits(self, scope: Scope, queries: Iterable[Query], stop: Stop | None) -> Iterator[Hits]:
        if self.is_plain:
            return search_many(scope, queries, self.strand, stop)
        return in_turn(self.search(scope, query, stop).hits() for query in queries)


class Searcher:
    """Answers a batch of queries in this process."""

    def hits(
        self, searched: Searched, queries: Sequence[Query], options: SearchOptions, deadline: Deadline | None
    ) -> Iterator[Hits]:
        return options.hits(searched.scope, queries, stop_of(deadline))

    def counts(
        self, searched: Searched, queries: Sequence[Query], options: SearchOptions, deadline: Deadline | None
    ) -> Iterator[tuple[Integers, Integers]]:
        return (options.start(searched, query, deadline).counts() for query in queries)


HERE = Searcher()


def search_page(
    archive: Archive,
    sequence: str,
    options: SearchOptions,
    *,
    limit: int = 1000,
    cursor: str | None = None,
    explain: bool = False,
    deadline: Deadline | None = None,
) -> bytes:
    """The JSON of a `genodb.models.SearchPage`."""
    check_limit(limit, smallest=0)
    if explain and archive.catalogue.limit:
        raise ForbiddenError("explain tells of a pack's other genomes; use a token that no cohort limits")
    query = options.parse(sequence)

    def answer(searched: Searched) -> bytes:
        search = options.start(searched, query, deadline)
        return page_json(
            "hits", search, searched, limit, cursor, deadline, search.explain if explain else lambda: None
        )

    return whole_answer(archive, options.selection, options.allow_partial, answer)


def search_counts(
    archive: Archive,
    sequence: str,
    options: SearchOptions,
    *,
    group_by: str | None = None,
    deadline: Deadline | None = None,
) -> bytes:
    """The JSON of a `genodb.models.Counts`."""
    start = partial(options.start, query=options.parse(sequence), deadline=deadline)
    return counts_json(archive, options.selection, options.allow_partial, group_by, start)


def search_table(
    archive: Archive,
    queries: Iterable[NamedQuery],
    options: SearchOptions,
    *,
    table_format: TableFormat = "tsv",
    count: bool = False,
    group_by: str | None = None,
    deadline: Deadline | None = None,
    searcher: Searcher = HERE,
) -> Table:
    """Every hit of every query, or with `count` the rows `query genome hits`.

    With `group_by`, a column of metadata, the rows are `query group carriers size frequency`.
    """
    if count := count or group_by is not None:
        refuse_bed("counts", table_format)
    details = detail_names(options.mismatches, options.edits, options.flank)
    parsed = [options.parse(sequence, name) for name, sequence in queries]
    names = Strings.of(query.name for query in parsed)

    def rows(searched: Searched) -> Iterator[bytes]:
        if count:
            counts = searcher.counts(searched, parsed, options, deadline)
            return counts_table(archive, counts, names, searched, table_format, group_by, ("query", "hits"))
        batches = searcher.hits(searched, parsed, options, deadline)
        return hit_table(batches, names, searched, table_format, details)

    return stream_answer(archive, options.selection, options.allow_partial, rows)
