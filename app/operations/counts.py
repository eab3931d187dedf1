"""Counts by genome, and the carriers in each cohort or group."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from app.formats import tables
from app.formats._strings import Strings
from app.formats.arrays import Integers
from app.operations.answers import compact_json
from app.operations.archive import Archive
from app.operations.conditions import column_of
from app.operations.coverage import Coverage, cover
from app.operations.group_tables import group_counts, group_table
from app.operations.hit_tables import TableFormat, count_table
from app.operations.recovery import Recovery
from app.operations.selection import Selection
from app.operations.snapshot import contains
from app.search.listing import Listing
from app.search.search import Search


def counts_json(
    archive: Archive,
    selection: Selection,
    allow_partial: bool,
    group_by: str | None,
    start: Callable[[Coverage], Search | Listing],
) -> bytes:
    """The JSON of a `genodb.models.Counts`. Its cohorts are those selected, or all if nothing is."""

    def answer() -> bytes:
        snapshot = archive.snapshot()
        coverage = cover(archive, snapshot, selection, allow_partial)
        ids, counts = start(coverage).counts()
        cohorts = {}
        for name in selection.cohorts or (() if selection.genomes else snapshot.cohorts):
            members = snapshot.cohorts[name].ids
            if selection.where:
                members = members[contains(coverage.ids, members)]
            cohorts[name] = {"carriers": _common(members, ids), "size": len(members)}
        genomes = tables.json_object(coverage.name_column(ids), counts)
        rest: dict[str, object] = {"cohorts": cohorts, "skipped": coverage.skipped}
        if group_by is not None:
            rest["groups"] = group_counts(column_of(archive, snapshot, group_by).groups(coverage.ids), ids)
        return b'{"total":%d,"genomes":%b,%b' % (counts.sum(), genomes, compact_json(rest)[1:])

    return Recovery(archive, selection).run(answer)


def counts_table(
    archive: Archive,
    counts: Iterable[tuple[Integers, Integers]],
    names: Strings,
    coverage: Coverage,
    table_format: TableFormat,
    group_by: str | None,
    headings: tuple[str, str],
) -> Iterator[bytes]:
    """A row for each query and genome, or group. `headings` say what a query is, and what is counted."""
    if group_by is None:
        return count_table(counts, names, coverage, table_format, headings)
    groups = column_of(archive, archive.snapshot(), group_by).groups(coverage.ids)
    carriers = zip(names.tolist(), (ids for ids, _ in counts), strict=True)
    return group_table(groups, carriers, as_json=table_format == "jsonl")


def _common(first: Integers, second: Integers) -> int:
    shorter, longer = sorted((first, second), key=len)
    return int(np.count_nonzero(contains(longer, shorter)))
