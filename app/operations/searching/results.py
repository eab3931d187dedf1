"""What every kind of search gives: a page, counts, or a streamed table."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from genodb._app.archive.archive import Archive
from genodb._app.archive.progress import Deadline
from genodb._app.archive.recovery import Recovery
from genodb._app.archive.selection import Selection
from genodb._app.archive.snapshot import contains
from genodb._app.formats.tables import writing
from genodb._app.operations.paging import read_cursor, write_cursor
from genodb._app.operations.searching.hit_tables import hit_columns
from genodb._app.operations.searching.searched import Searched, open_searched
from genodb._app.search.exact.search import Search
from genodb._app.search.inexact.listing import Listing
from genodb.errors import ConflictError, DeadlineError


@dataclass(frozen=True)
class Table:
    """Rows as they are found. `skipped` names the damaged genomes that `allow_partial` left out."""

    chunks: Iterator[bytes]
    skipped: list[str]


def stop_of(deadline: Deadline | None) -> Callable[[], None] | None:
    return deadline.check if deadline else None


def compact_json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def whole_answer(
    archive: Archive, selection: Selection, allow_partial: bool, answer: Callable[[Searched], bytes]
) -> bytes:
    return Recovery(archive, selection).run(
        lambda: answer(open_searched(archive, archive.snapshot(), selection, allow_partial))
    )


def stream_answer(
    archive: Archive, selection: Selection, allow_partial: bool, rows: Callable[[Searched], Iterable[bytes]]
) -> Table:
    first: list[Searched] = []

    def start() -> Iterable[bytes]:
        snapshot = archive.snapshot()
        if not first:
            first.append(searched := open_searched(archive, snapshot, selection, allow_partial))
        else:  # After a failure. The rows already given hold only if the same genomes are searched.
            if not contains(snapshot.ids, first[0].ids).all():
                raise ConflictError("a genome was removed during the search; search again")
            searched = Searched(archive, snapshot, first[0].ids, allow_partial)
            if searched.skipped != first[0].skipped:
                raise ConflictError("a genome was damaged or mended during the search; search again")
        return rows(searched)

    chunks = Recovery(archive, selection).stream(start)
    return Table(chunks, first[0].skipped)


def page_json(
    kind: str,
    search: Search | Listing,
    searched: Searched,
    limit: int,
    cursor: str | None,
    deadline: Deadline | None,
    explain: Callable[[], object] | None = None,
) -> bytes:
    """The rows under the name `kind`, with `total`, `next` and `skipped`."""
    rows, given, following = _take_page(kind, search, searched, limit, cursor)
    total: int | None = given
    rest: dict[str, object] = {"next": following, **({"explain": None} if explain else {})}
    try:
        if cursor or following or not limit:
            total = None
            total = search.total()
        if explain:
            rest["explain"] = explain()
    except DeadlineError:
        if deadline is None or deadline.cancelled:
            raise
    rest["skipped"] = searched.skipped
    return b'{"total":%b,"%b":[%b],%b' % (compact_json(total), kind.encode(), rows, compact_json(rest)[1:])


def _take_page(
    kind: str, search: Search | Listing, searched: Searched, limit: int, cursor: str | None
) -> tuple[bytes, int, str | None]:
    """The rows as JSON objects, their number, and the cursor of the next page if a row is left."""
    after = read_cursor(searched.cursor_key, kind, cursor, 4) if cursor else None
    pieces, given, last = [], 0, [0, 0, 0, 0]
    for hits in search.hits(after, limit + 1) if limit else ():
        if taken := min(len(hits.genome), limit - given):
            pieces.append(writing.json_array(hit_columns(hits, searched, slice(taken)))[1:-1])
            key = hits.genome, hits.position, hits.reverse, hits.tie
            last = [0 if column is None else int(column[taken - 1]) for column in key]
            given += taken
        if taken < len(hits.genome):
            return b",".join(pieces), given, write_cursor(searched.cursor_key, kind, *last)
    return b",".join(pieces), given, None
