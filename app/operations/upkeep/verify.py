"""Checks every stored byte, and that each genome still decodes to what was uploaded."""

from genodb._app.archive.archive import Archive
from genodb._app.archive.folder import MARK, owner_of
from genodb._app.archive.integrity import check_blob, check_reference
from genodb._app.archive.progress import Progress, no_progress
from genodb._app.runtime.container import UNFINISHED
from genodb._app.store.catalogue import blobs, coding, references
from genodb._app.store.catalogue.checking import first_fault
from genodb.models import Damage, VerifyReport


def verify(archive: Archive, progress: Progress = no_progress) -> VerifyReport:
    """Indexes are rebuilt where need be. Damage is reported, not raised."""
    with archive.catalogue.read() as connection:
        if fault := first_fault(connection):  # Blobs would be checked against what may be wrong.
            file = archive.folder.catalogue.name if connection.is_sqlite else MARK
            damage = Damage(file=file, detail=str(coding.damaged(fault)), references=[], genomes=[])
            return VerifyReport(ok=False, references=0, genomes=0, damaged=[damage], rebuilt=[])
        reference_rows = references.every(connection)
        blob_rows = blobs.every(connection)
    files = {row.file for row in reference_rows} | {row.file for row in blob_rows}
    indexes_before = _index_stamps(archive, files)
    genome_count = sum(row.live for row in blob_rows)
    done, total = 0, len(reference_rows) + genome_count

    def advance() -> None:
        nonlocal done
        done = min(done + 1, total)
        progress("verifying", done, total)

    errors = []
    for reference in reference_rows:
        errors.append(check_reference(archive, reference.name))
        advance()
    errors += [check_blob(archive, row.id, advance) for row in blob_rows]
    snapshot = archive.snapshot()
    damaged = [
        Damage(
            file=f"blobs/{file}",
            detail=cause,
            references=[row.name for row in reference_rows if row.file == file],
            genomes=snapshot.names(snapshot.needing(file)).tolist(),
        )
        for file, cause in {error.file: error.cause for error in errors if error}.items()
    ]
    return VerifyReport(
        ok=not damaged,
        references=len(reference_rows),
        genomes=genome_count,
        damaged=damaged,
        rebuilt=sorted(f"index/{name}" for name, _ in _index_stamps(archive, files) - indexes_before),
    )


def _index_stamps(archive: Archive, files: set[str]) -> set[tuple[str, int]]:
    return {
        (name, entry.changed)
        for name, entry in archive.folder.entries(archive.folder.index).items()
        if owner_of(name) in files and not name.endswith(UNFINISHED)
    }
