"""Finds the maximal exact matches of long queries, and each genome's share of them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from genodb._app.archive.archive import Archive
from genodb._app.archive.progress import Deadline
from genodb._app.archive.selection import EVERYTHING, Selection
from genodb._app.formats.sequences.queries import NamedQuery
from genodb._app.formats.tables import writing
from genodb._app.operations.paging import check_limit
from genodb._app.operations.searching.hit_tables import TableFormat, hit_table, in_turn, refuse_bed
from genodb._app.operations.searching.results import (
    Table,
    compact_json,
    page_json,
    stop_of,
    stream_answer,
    whole_answer,
)
from genodb._app.operations.searching.searched import Searched
from genodb._app.runtime._strings import Strings
from genodb._app.search.inexact.matches import DETAIL_NAMES, Matches, check_min_length
from genodb._app.search.query import Query

_COVERAGE_NAMES = ("genome", "matches", "covered", "share", "longest")


@dataclass(frozen=True)
class MatchOptions:
    selection: Selection = EVERYTHING
    strand: Literal["both", "forward", "reverse"] = "both"
    min_length: int = 31
    allow_partial: bool = False

    def __post_init__(self) -> None:
        check_min_length(self.min_length)

    def start(self, searched: Searched, query: Query, deadline: Deadline | None) -> Matches:
        return Matches(searched.scope, query, self.min_length, self.strand, stop_of(deadline))


def matches_page(
    archive: Archive,
    sequence: str,
    options: MatchOptions,
    *,
    limit: int = 1000,
    cursor: str | None = None,
    deadline: Deadline | None = None,
) -> bytes:
    """The JSON of a `genodb.models.MatchPage`."""
    check_limit(limit, smallest=0)
    query = Query(sequence)

    def answer(searched: Searched) -> bytes:
        return page_json(
            "matches", options.start(searched, query, deadline), searched, limit, cursor, deadline
        )

    return whole_answer(archive, options.selection, options.allow_partial, answer)


def matches_coverage(
    archive: Archive, sequence: str, options: MatchOptions, *, deadline: Deadline | None = None
) -> bytes:
    """The JSON of a `genodb.models.Coverage`."""
    query = Query(sequence)

    def answer(searched: Searched) -> bytes:
        rows = _shares(options.start(searched, query, deadline), query, searched)
        genomes = [dict(zip(_COVERAGE_NAMES, row, strict=True)) for row in rows]
        return compact_json({"length": query.length, "genomes": genomes, "skipped": searched.skipped})

    return whole_answer(archive, options.selection, options.allow_partial, answer)


def matches_table(
    archive: Archive,
    queries: Iterable[NamedQuery],
    options: MatchOptions,
    *,
    table_format: TableFormat = "tsv",
    coverage: bool = False,
    deadline: Deadline | None = None,
) -> Table:
    """Every match of every query, or with `coverage` a row for each query and genome that has any."""
    if coverage:
        refuse_bed("shares", table_format)
    parsed = [Query(sequence, name) for name, sequence in queries]

    def every_match(searched: Searched) -> Iterator[bytes]:
        batches = in_turn(options.start(searched, query, deadline).hits() for query in parsed)
        names = Strings.of(query.name for query in parsed)
        return hit_table(batches, names, searched, table_format, DETAIL_NAMES)

    def shares(searched: Searched) -> Iterator[bytes]:
        names = "query", *_COVERAGE_NAMES
        heading = writing.tsv_header(names) if table_format == "tsv" else b""
        for query in parsed:
            rows = _shares(options.start(searched, query, deadline), query, searched)
            step = max(1, (1 << 20) // max(len(query.name), 1))  # An unnamed query is its own label.
            for first in range(0, len(rows), step):
                yield heading + b"".join(
                    writing.tsv_header(map(str, (query.name, *row)))
                    if table_format == "tsv"
                    else compact_json(dict(zip(names, (query.name, *row), strict=True))) + b"\n"
                    for row in rows[first : first + step]
                )
                heading = b""
        yield heading

    return stream_answer(
        archive, options.selection, options.allow_partial, shares if coverage else every_match
    )


def _shares(matches: Matches, query: Query, searched: Searched) -> list[tuple[object, ...]]:
    ids, counts, covered, longest = matches.covered()
    names, rows = searched.name_column(ids)
    share = covered * 10_000 // query.length / 10_000  # rounded down, so that 1.0 means every base
    return list(
        zip(*(column.tolist() for column in (names.take(rows), counts, covered, share, longest)), strict=True)
    )
