"""What every kind of search gives: a page, counts, or a streamed table."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from app.formats import tables
from app.operations.archive import Archive
from app.operations.control import Deadline
from app.operations.coverage import Coverage, cover
from app.operations.hit_tables import hit_columns
from app.operations.paging import read_cursor, write_cursor
from app.operations.recovery import Recovery
from app.operations.selection import Selection
from app.operations.snapshot import contains
from app.search.listing import Listing
from app.search.search import Search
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
    archive: Archive, selection: Selection, allow_partial: bool, answer: Callable[[Coverage], bytes]
) -> bytes:
    return Recovery(archive, selection).run(
        lambda: answer(cover(archive, archive.snapshot(), selection, allow_partial))
    )


def stream_answer(
    archive: Archive, selection: Selection, allow_partial: bool, rows: Callable[[Coverage], Iterable[bytes]]
) -> Table:
    covered: list[Coverage] = []

    def start() -> Iterable[bytes]:
        snapshot = archive.snapshot()
        if not covered:
            covered.append(coverage := cover(archive, snapshot, selection, allow_partial))
        else:  # After a failure. The rows already given hold only if the same genomes are searched.
            if not contains(snapshot.ids, covered[0].ids).all():
                raise ConflictError("a genome was removed during the search; search again")
            coverage = Coverage(archive, snapshot, covered[0].ids, allow_partial)
            if coverage.skipped != covered[0].skipped:
                raise ConflictError("a genome was damaged or mended during the search; search again")
        return rows(coverage)

    chunks = Recovery(archive, selection).stream(start)
    return Table(chunks, covered[0].skipped)


def page_json(
    kind: str,
    search: Search | Listing,
    coverage: Coverage,
    limit: int,
    cursor: str | None,
    deadline: Deadline | None,
    explain: Callable[[], object] | None = None,
) -> bytes:
    """The rows under the name `kind`, with `total`, `next` and `skipped`."""
    rows, given, following = _take_page(kind, search, coverage, limit, cursor)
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
    rest["skipped"] = coverage.skipped
    return b'{"total":%b,"%b":[%b],%b' % (compact_json(total), kind.encode(), rows, compact_json(rest)[1:])


def _take_page(
    kind: str, search: Search | Listing, coverage: Coverage, limit: int, cursor: str | None
) -> tuple[bytes, int, str | None]:
    """The rows as JSON objects, their number, and the cursor of the next page if a row is left."""
    after = read_cursor(coverage.cursor_key, kind, cursor, 4) if cursor else None
    pieces, given, last = [], 0, [0, 0, 0, 0]
    for hits in search.hits(after, limit + 1) if limit else ():
        if taken := min(len(hits.genome), limit - given):
            pieces.append(tables.json_array(hit_columns(hits, coverage, slice(taken)))[1:-1])
            key = hits.genome, hits.position, hits.reverse, hits.tie
            last = [0 if column is None else int(column[taken - 1]) for column in key]
            given += taken
        if taken < len(hits.genome):
            return b",".join(pieces), given, write_cursor(coverage.cursor_key, kind, *last)
    return b",".join(pieces), given, None
