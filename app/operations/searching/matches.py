"""Finds the maximal exact matches of long queries, and each genome's share of them."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from genodb import models
from genodb._app.archive.archive import Archive
from genodb._app.archive.progress import NO_DEADLINE, Deadline
from genodb._app.formats.tables.writing import Column, Rows, json_array
from genodb._app.operations.searching import replies
from genodb._app.operations.searching.selected import OpenSelection
from genodb._app.runtime._strings import Strings
from genodb._app.search.exact.search import Hits
from genodb._app.search.inexact.matches import DETAIL_NAMES, Matches, check_min_length
from genodb._app.search.query import Query, within_limits
from genodb.models.base import Stream
from genodb.models.requests import CoverQuery, FindMatches, MatchMany, MatchOptions
from genodb.models.tables import Columns, kinds_of, rows_of

_SHARE_NAMES = ("genome", "matches", "covered", "share", "longest")


def matches_page(archive: Archive, options: FindMatches, deadline: Deadline = NO_DEADLINE) -> bytes:
    """The JSON of a `genodb.models.MatchPage`."""
    check_min_length(options.min_length)
    query = Query(options.q)

    def reply(selected: OpenSelection) -> bytes:
        return replies.page_json(
            "matches", _start(selected, query, options, deadline), selected, options, deadline
        )

    return replies.whole_reply(archive, options, reply)


def matches_coverage(
    archive: Archive, options: CoverQuery, deadline: Deadline = NO_DEADLINE, in_process: bool = False
) -> "bytes | models.Coverage":
    """Its JSON, unless the caller is in this process."""
    check_min_length(options.min_length)
    query = Query(options.q)

    def reply(selected: OpenSelection) -> "bytes | models.Coverage":
        shares: dict[str, Any] = dict(_shares(selected, query, options, deadline).columns)
        if not in_process:
            genomes = json_array(shares)
            return replies.object_json(
                {"length": query.length, "genomes": genomes, "skipped": selected.skipped}
            )
        names, places = shares["genome"]
        shares["genome"] = names.take(places)
        table: Columns = {
            name: (kind, shares[name].tolist()) for name, kind in kinds_of(models.GenomeCoverage).items()
        }
        rows = partial(rows_of, models.GenomeCoverage, table)
        return models.Coverage._of_columns(table, rows, length=query.length, skipped=list(selected.skipped))

    return replies.whole_reply(archive, options, reply)


def matches_table(archive: Archive, options: MatchMany, deadline: Deadline = NO_DEADLINE) -> Stream:
    """Every match of every query, or with `coverage` a row for each query and genome that has any."""
    check_min_length(options.min_length)
    queries = [Query(sequence, name) for name, sequence in within_limits(options.queries)]
    names = Strings.of(query.name for query in queries)

    def find(selected: OpenSelection) -> Iterator[Hits]:
        return replies.in_turn(_start(selected, query, options, deadline).hits() for query in queries)

    def shares(selected: OpenSelection) -> Iterator[Rows]:
        return (_shares(selected, query, options, deadline, query=query.name) for query in queries)

    if options.coverage:
        return replies.stream_table(archive, options, names, replies.Table(("query", *_SHARE_NAMES), shares))
    return replies.stream_table(
        archive, options, names, replies.hit_table("query", names, DETAIL_NAMES, find)
    )


def _start(selected: OpenSelection, query: Query, options: MatchOptions, deadline: Deadline) -> Matches:
    return Matches(selected.scope, query, options.min_length, options.strand, deadline.check)


def _shares(
    selected: OpenSelection, query: Query, options: MatchOptions, deadline: Deadline, /, **label: Column
) -> Rows:
    ids, counts, covered, longest = _start(selected, query, options, deadline).covered()
    share = covered * 10_000 // query.length / 10_000  # rounded down, so that 1.0 means every base
    columns: list[Column] = [selected.name_column(ids), counts, covered, share, longest]
    return Rows(len(ids), label | dict(zip(_SHARE_NAMES, columns, strict=True)))
