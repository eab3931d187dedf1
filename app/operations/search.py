"""Finds sequences. Replies are bytes, since hits never become Python objects."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.formats import tables
from app.formats._strings import Strings
from app.formats.arrays import Integers
from app.operations.archive import Archive
from app.operations.conditions import column_of
from app.operations.control import Deadline
from app.operations.coverage import Coverage, cover
from app.operations.group_tables import group_counts, group_table
from app.operations.hit_tables import TableFormat, count_table, hit_columns, hit_table
from app.operations.paging import check_limit, read_cursor, write_cursor
from app.operations.queries import NamedQuery
from app.operations.recovery import Recovery
from app.operations.selection import EVERYTHING, Selection
from app.operations.snapshot import contains
from app.search.query import Query
from app.search.search import Search, search_many
from genodb.errors import ConflictError, DeadlineError, InvalidInputError

__all__ = ["SearchOptions", "Table", "TableFormat", "search_counts", "search_page", "search_table"]


@dataclass(frozen=True)
class SearchOptions:
    selection: Selection = EVERYTHING
    strand: Literal["both", "forward", "reverse"] = "both"
    mismatches: int = 0
    allow_partial: bool = False


@dataclass(frozen=True)
class Table:
    """Rows as they are found. `skipped` names the damaged genomes that `allow_partial` left out."""

    chunks: Iterator[bytes]
    skipped: list[str]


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
    query = Query(sequence, mismatches=options.mismatches)
    after = None
    if cursor:
        genome, position, reverse = read_cursor("hits", cursor, 3)
        after = genome, position, reverse

    def answer() -> bytes:
        coverage = cover(archive, archive.snapshot(), options.selection, options.allow_partial)
        search = Search(coverage.scope, query, options.strand, _stop(deadline))
        hits, given, following = _take_page(search, coverage, after, limit)
        total: int | None = given
        explanation = None
        try:
            if after or following or not limit:
                total = None
                total = search.total()
            explanation = search.explain() if explain else None
        except DeadlineError:
            if deadline is None or deadline.cancelled:
                raise
        rest = {"next": following, "explain": explanation, "skipped": coverage.skipped}
        return b'{"total":%b,"hits":[%b],%b' % (_json(total), hits, _json(rest)[1:])

    return Recovery(archive, options.selection).run(answer)


def search_counts(
    archive: Archive,
    sequence: str,
    options: SearchOptions,
    *,
    group_by: str | None = None,
    deadline: Deadline | None = None,
) -> bytes:
    """The JSON of a `genodb.models.Counts`. Its cohorts are those selected, or all if nothing is."""
    query = Query(sequence, mismatches=options.mismatches)

    def answer() -> bytes:
        snapshot = archive.snapshot()
        coverage = cover(archive, snapshot, options.selection, options.allow_partial)
        ids, counts = Search(coverage.scope, query, options.strand, _stop(deadline)).counts()
        cohorts = {}
        for name in options.selection.cohorts or (() if options.selection.genomes else snapshot.cohorts):
            members = snapshot.cohorts[name].ids
            if options.selection.where:
                members = members[contains(coverage.ids, members)]
            cohorts[name] = {"carriers": _common(members, ids), "size": len(members)}
        genomes = tables.json_object(coverage.name_column(ids), counts)
        rest: dict[str, object] = {"cohorts": cohorts, "skipped": coverage.skipped}
        if group_by is not None:
            rest["groups"] = group_counts(column_of(archive, snapshot, group_by).groups(coverage.ids), ids)
        return b'{"total":%d,"genomes":%b,%b' % (counts.sum(), genomes, _json(rest)[1:])

    return Recovery(archive, options.selection).run(answer)


def search_table(
    archive: Archive,
    queries: Iterable[NamedQuery],
    options: SearchOptions,
    *,
    table_format: TableFormat = "tsv",
    count: bool = False,
    group_by: str | None = None,
    deadline: Deadline | None = None,
) -> Table:
    """Every hit of every query, or with `count` the rows `query genome hits`.

    With `group_by`, a column of metadata, the rows are `query group carriers size frequency`.
    """
    if (count or group_by is not None) and table_format == "bed":
        raise InvalidInputError("counts have no positions, so they cannot be BED; choose tsv or jsonl")
    parsed = [Query(sequence, name, options.mismatches) for name, sequence in queries]
    names = Strings.of(query.name for query in parsed)
    stop = _stop(deadline)
    covered: list[Coverage] = []

    def start() -> Iterator[bytes]:
        snapshot = archive.snapshot()
        if not covered:
            covered.append(coverage := cover(archive, snapshot, options.selection, options.allow_partial))
        else:  # After a failure. The rows already given hold only if the same genomes are searched.
            if not contains(snapshot.ids, covered[0].ids).all():
                raise ConflictError("a genome was removed during the search; search again")
            coverage = Coverage(archive, snapshot, covered[0].ids, options.allow_partial)
            if coverage.skipped != covered[0].skipped:
                raise ConflictError("a genome was damaged or mended during the search; search again")
        if count or group_by is not None:
            counts = (Search(coverage.scope, query, options.strand, stop).counts() for query in parsed)
            if group_by is not None:
                groups = column_of(archive, snapshot, group_by).groups(coverage.ids)
                carriers = zip(names.tolist(), (ids for ids, _ in counts), strict=True)
                return group_table(groups, carriers, as_json=table_format == "jsonl")
            return count_table(counts, names, coverage, table_format)
        return hit_table(
            search_many(coverage.scope, parsed, options.strand, stop), names, coverage, table_format
        )

    chunks = Recovery(archive, options.selection).stream(start)
    return Table(chunks, covered[0].skipped)


def _take_page(
    search: Search, coverage: Coverage, after: tuple[int, int, int] | None, limit: int
) -> tuple[bytes, int, str | None]:
    """The hits as JSON objects, their number, and the cursor of the next page if a hit is left."""
    pieces, given, last = [], 0, (0, 0, 0)
    for hits in search.hits(after, limit + 1) if limit else ():
        if taken := min(len(hits.genome), limit - given):
            pieces.append(tables.json_array(hit_columns(hits, coverage, slice(taken)))[1:-1])
            last = int(hits.genome[taken - 1]), int(hits.position[taken - 1]), int(hits.reverse[taken - 1])
            given += taken
        if taken < len(hits.genome):
            return b",".join(pieces), given, write_cursor("hits", *last)
    return b",".join(pieces), given, None


def _common(first: Integers, second: Integers) -> int:
    shorter, longer = sorted((first, second), key=len)
    return int(np.count_nonzero(contains(longer, shorter)))


def _stop(deadline: Deadline | None) -> Callable[[], None] | None:
    return deadline.check if deadline else None


def _json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()
