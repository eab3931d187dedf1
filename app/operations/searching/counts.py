"""Counts by genome, and the carriers in each cohort or group."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from genodb._app.archive.archive import Archive
from genodb._app.archive.conditions import column_of
from genodb._app.archive.recovery import Recovery
from genodb._app.archive.selection import Selection
from genodb._app.archive.snapshot import contains
from genodb._app.formats.tables import writing
from genodb._app.operations.searching.group_tables import group_counts, group_table
from genodb._app.operations.searching.hit_tables import TableFormat, count_table
from genodb._app.operations.searching.results import compact_json
from genodb._app.operations.searching.searched import Searched, open_searched
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers
from genodb._app.search.exact.search import Search
from genodb._app.search.inexact.listing import Listing


def counts_json(
    archive: Archive,
    selection: Selection,
    allow_partial: bool,
    group_by: str | None,
    start: Callable[[Searched], Search | Listing],
) -> bytes:
    """The JSON of a `genodb.models.Counts`. Its cohorts are those selected, or all if nothing is."""

    def answer() -> bytes:
        snapshot = archive.snapshot()
        searched = open_searched(archive, snapshot, selection, allow_partial)
        ids, counts = start(searched).counts()
        cohorts = {}
        for name in selection.cohorts or (() if selection.genomes else snapshot.cohorts):
            members = snapshot.cohorts[name].ids
            if selection.where:
                members = members[contains(searched.ids, members)]
            cohorts[name] = {"carriers": _common(members, ids), "size": len(members)}
        genomes = writing.json_object(searched.name_column(ids), counts)
        rest: dict[str, object] = {"cohorts": cohorts, "skipped": searched.skipped}
        if group_by is not None:
            rest["groups"] = group_counts(column_of(archive, snapshot, group_by).groups(searched.ids), ids)
        return b'{"total":%d,"genomes":%b,%b' % (counts.sum(), genomes, compact_json(rest)[1:])

    return Recovery(archive, selection).run(answer)


def counts_table(
    archive: Archive,
    counts: Iterable[tuple[Integers, Integers]],
    names: Strings,
    searched: Searched,
    table_format: TableFormat,
    group_by: str | None,
    headings: tuple[str, str],
) -> Iterator[bytes]:
    """A row for each query and genome, or group. `headings` say what a query is, and what is counted."""
    if group_by is None:
        return count_table(counts, names, searched, table_format, headings)
    groups = column_of(archive, archive.snapshot(), group_by).groups(searched.ids)
    carriers = zip(names.tolist(), (ids for ids, _ in counts), strict=True)
    return group_table(groups, carriers, as_json=table_format == "jsonl")


def _common(first: Integers, second: Integers) -> int:
    shorter, longer = sorted((first, second), key=len)
    return int(np.count_nonzero(contains(longer, shorter)))
