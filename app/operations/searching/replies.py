"""What every kind of search gives: a page, counts, or a streamed table. No hit becomes a Python object."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from genodb._app.archive.archive import Archive
from genodb._app.archive.progress import Deadline
from genodb._app.archive.recovery import Recovery
from genodb._app.archive.snapshot import Snapshot, contains
from genodb._app.formats.tables import writing
from genodb._app.formats.tables.writing import Column, Rows
from genodb._app.operations.searching.selected import OpenSelection, open_selection
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers
from genodb._app.search.exact.search import Hits, Search
from genodb._app.search.inexact.listing import Listing
from genodb.errors import ConflictError, DeadlineError, InvalidInputError
from genodb.models.base import Stream
from genodb.models.requests import Batch, Paging, Searching, Selection

if TYPE_CHECKING:
    from genodb._app.archive.conditions import Groups

Reply = TypeVar("Reply")

PLACE_NAMES = ("genome", "sequence", "start", "end", "strand")
GROUP_NAMES = ("query", "group", "carriers", "size", "frequency")
# An unnamed query is its own label, up to 1 Mb on each row, so rows are formatted only a few at a time then.
LABEL_BYTES_A_CHUNK = 8 << 20


class Table(NamedTuple):
    """The names of its columns, and how to find its rows. The first column is the query."""

    names: tuple[str, ...]
    rows: Callable[[OpenSelection], Iterable[Rows]]


def whole_reply(archive: Archive, options: Searching, reply: Callable[[OpenSelection], Reply]) -> Reply:
    return Recovery(archive, options).run(lambda: reply(open_selection(archive, archive.snapshot(), options)))


def page_json(
    kind: str,
    search: Search | Listing,
    selected: OpenSelection,
    paging: Paging,
    deadline: Deadline,
    explain: Callable[[], object] | None = None,
    hints: Sequence[str] = (),
) -> bytes:
    """The rows under the name `kind`, with `total`, `next` and `skipped`. `hints` are given with no row."""
    rows, given, following = _take_page(kind, search, selected, paging)
    total = None if paging.cursor or following else given
    rest: dict[str, object] = {"next": following, **({"explain": None} if explain else {})}
    if hints and total == 0:
        rest["warnings"] = hints
    try:
        total = search.total() if total is None else total
        if explain:
            rest["explain"] = explain()
    except DeadlineError:
        if deadline.cancelled:
            raise
    return object_json({"total": total, kind: b"[%b]" % rows, **rest, "skipped": selected.skipped})


def _take_page(
    kind: str, search: Search | Listing, selected: OpenSelection, paging: Paging
) -> tuple[bytes, int, str | None]:
    """The rows as JSON objects, their number, and the cursor of the next page if a row is left."""
    from genodb._app.operations.paging import read_cursor, write_cursor  # and with it OpenSSL

    after = read_cursor(selected.cursor_key, kind, paging.cursor, 4) if paging.cursor else None
    pieces, given, last = [], 0, [0, 0, 0, 0]
    for hits in search.hits(after, paging.limit + 1):
        if taken := min(len(hits.genome), paging.limit - given):
            pieces.append(writing.json_array(_hit_rows(hits, selected)[:taken].columns)[1:-1])
            key = hits.genome, hits.position, hits.reverse, hits.tie
            last = [0 if column is None else int(column[taken - 1]) for column in key]
            given += taken
        if taken < len(hits.genome):
            return b",".join(pieces), given, write_cursor(selected.cursor_key, kind, *last)
    return b",".join(pieces), given, None


def counts_json(
    archive: Archive,
    options: Searching,
    group_by: Iterable[str] | None,
    count: Callable[[OpenSelection], tuple[Integers, Integers]],
    hints: Sequence[str] = (),
) -> bytes:
    """The JSON of a `genodb.models.Counts`."""

    def reply() -> bytes:
        snapshot = archive.snapshot()
        selected = open_selection(archive, snapshot, options)
        ids, counts = count(selected)
        narrowed = selected.ids if options.where or options.with_variant else None
        cohorts = cohort_counts(snapshot, options, ids, narrowed)
        genomes = writing.json_object(selected.name_column(ids), counts)
        fields = {
            "total": int(counts.sum()),
            "genomes": genomes,
            "cohorts": cohorts,
            "skipped": selected.skipped,
        }
        if hints and not len(ids):
            fields["warnings"] = hints
        if group_by is not None:
            fields["groups"] = _groups(archive, snapshot, selected, group_by).tally(ids)
        return object_json(fields)

    return Recovery(archive, options).run(reply)


def cohort_counts(
    snapshot: Snapshot, selection: Selection, carriers: Integers, among: Integers | None
) -> dict[str, dict[str, int]]:
    """For the cohorts that are selected, or all if nothing is. Only members `among` those count."""
    cohorts = {}
    for name in selection.cohorts or (() if selection.genomes else snapshot.cohorts):
        members = snapshot.cohorts[name].ids
        if among is not None:
            members = members[contains(among, members)]
        shorter, longer = sorted((members, carriers), key=len)
        cohorts[name] = {"carriers": int(np.count_nonzero(contains(longer, shorter))), "size": len(members)}
    return cohorts


def object_json(fields: dict[str, object]) -> bytes:
    """A value in bytes is JSON already."""
    members = (
        b'"%b":%b' % (name.encode(), value if isinstance(value, bytes) else _encode(value).encode())
        for name, value in fields.items()
    )
    return b"{%b}" % b",".join(members)


_encode = json.JSONEncoder(separators=(",", ":")).encode


def stream_table(archive: Archive, options: Batch, queries: Strings, table: Table) -> Stream:
    """Rows as they are found. The first are found now, so that most errors are raised now."""
    if options.format == "bed" and table.names[1:6] != PLACE_NAMES:
        raise InvalidInputError(
            "these rows have no positions, so they cannot be BED; choose tsv, csv or jsonl"
        )
    step = max(1, LABEL_BYTES_A_CHUNK // int(np.diff(queries.offsets).max(initial=1)))
    first: list[OpenSelection] = []
    recovery = Recovery(archive, options)

    def start() -> Iterator[Rows]:
        snapshot = archive.snapshot()
        if not recovery.has_given:
            first[:] = [selected := open_selection(archive, snapshot, options)]
        else:  # After a failure. The rows already given hold only if the same genomes are searched.
            if not contains(snapshot.ids, first[0].ids).all():
                raise ConflictError("a genome was removed during the search; search again")
            selected = OpenSelection(archive, snapshot, first[0].ids, options.allow_partial)
            if selected.skipped != first[0].skipped:
                raise ConflictError("a genome was damaged or mended during the search; search again")
        return (rows[at : at + step] for rows in table.rows(selected) for at in range(0, len(rows), step))

    batches = recovery.stream(start)
    # Groups are users' own texts, which a spreadsheet must not run.
    layout = "sheet" if table.names == GROUP_NAMES and options.format == "tsv" else options.format or "jsonl"
    return Stream(writing.write_table(table.names, batches, layout), skipped=first[0].skipped)


def hit_table(
    label: str, queries: Strings, details: Iterable[str], find: Callable[[OpenSelection], Iterable[Hits]]
) -> Table:
    """`label` names the column of queries, and `details` those that follow a hit's place."""
    return Table(
        (label, *PLACE_NAMES, *details),
        lambda selected: (
            _hit_rows(hits, selected, **{label: (queries, hits.query)}) for hits in find(selected)
        ),
    )


def _hit_rows(hits: Hits, selected: OpenSelection, **label: Column) -> Rows:
    place = (
        selected.name_column(hits.genome),
        hits.sequence,
        hits.start,
        hits.end,
        (writing.STRANDS, hits.reverse),
    )
    return Rows(len(hits.genome), {**label, **dict(zip(PLACE_NAMES, place, strict=True)), **hits.details})


def in_turn(each: Iterable[Iterable[Hits]]) -> Iterator[Hits]:
    """The hits of one query after another, numbered."""
    for number, batches in enumerate(each):
        for hits in batches:
            hits.query = np.full_like(hits.query, number)
            yield hits


def count_table(
    archive: Archive,
    names: tuple[str, str],
    queries: Strings,
    group_by: Iterable[str] | None,
    count: Callable[[OpenSelection], Iterable[tuple[Integers, Integers]]],
) -> Table:
    """A row for each query and genome, or group. `names` say what a query is, and what is counted."""
    label, counted = names

    def by_genome(selected: OpenSelection) -> Iterator[Rows]:
        for number, (ids, hits) in enumerate(count(selected)):
            yield Rows(len(ids), {label: queries[number], "genome": selected.name_column(ids), counted: hits})

    def by_group(selected: OpenSelection) -> Iterator[Rows]:
        groups = _groups(archive, archive.snapshot(), selected, group_by or ())
        for number, (ids, _) in enumerate(count(selected)):
            tally = groups.tally(ids)
            figures = {name: np.array([one[name] for one in tally.values()]) for name in GROUP_NAMES[2:]}
            yield Rows(len(tally), {"query": queries[number], "group": Strings.of(tally), **figures})

    return Table((label, "genome", counted), by_genome) if group_by is None else Table(GROUP_NAMES, by_group)


def _groups(
    archive: Archive, snapshot: Snapshot, selected: OpenSelection, columns: Iterable[str]
) -> "Groups":
    from genodb._app.archive.conditions import groups_of

    return groups_of(archive, snapshot, selected.ids, columns)
