"""Lists, shows and deletes references."""

from genodb._app.archive.archive import Archive
from genodb._app.archive.cleanup import erase_discarded_unless_busy
from genodb._app.archive.recovery import Recovery
from genodb._app.archive.selection import reference_rows
from genodb._app.operations.paging import page_of
from genodb._app.operations.reading.describe import sequences_of, stored_fields
from genodb._app.store.catalogue import references
from genodb.errors import ConflictError
from genodb.models import Reference, ReferenceDetail, ReferencePage


def list_references(archive: Archive, limit: int = 1000, cursor: str | None = None) -> ReferencePage:
    with archive.catalogue.read() as connection:
        rows = references.every(connection)
        counts = references.genome_counts(connection)
    page, following = page_of(archive.cursor_key, "references", rows, limit, cursor)
    listed = [
        Reference(**stored_fields(row), genomes=counts.get(row.id, 0), chosen=row.chosen) for row in page
    ]
    return ReferencePage(total=len(rows), references=listed, next=following)


def show_reference(archive: Archive, name: str) -> ReferenceDetail:
    def show() -> ReferenceDetail:
        with archive.catalogue.read() as connection:
            (row,) = reference_rows(connection, [name])
            count = references.genome_counts(connection).get(row.id, 0)
        sequences = sequences_of(archive.files.reference(row.file))
        return ReferenceDetail(**stored_fields(row), genomes=count, chosen=row.chosen, sequences=sequences)

    return Recovery(archive).run(show)


def delete_reference(archive: Archive, name: str) -> None:
    with archive.change() as connection:
        (row,) = reference_rows(connection, [name])
        if count := references.genome_counts(connection).get(row.id):
            raise ConflictError(
                f"reference {name!r} is in use by {count:,} genome{'s' * (count > 1)}; remove those first"
            )
        references.remove(connection, row)
    erase_discarded_unless_busy(archive)
