"""Copies a live archive to another folder, which is then a data folder like any other."""

from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from genodb._app.archive.archive import Archive
from genodb._app.archive.folder import Folder, explaining_disk, file_names, owner_of
from genodb._app.archive.locks import locked
from genodb._app.archive.progress import Progress, no_progress
from genodb._app.archive.recovery import Recovery
from genodb._app.runtime.container import PARTIAL_SUFFIX, Container, DamagedFileError, sync_folder
from genodb._app.runtime.files import make_folder, open_shared, sync
from genodb._app.store.catalogue import blobs, counters, migrate, references
from genodb._app.store.catalogue.backup import is_unchanged_backup, write_backup
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.database import Catalogue
from genodb._app.store.loose import loose_blob
from genodb._app.store.packs import pieces
from genodb._app.store.references import reference
from genodb.errors import ConflictError, InvalidInputError


@dataclass
class BackupReport:
    genomes: int = 0
    files_copied: int = 0
    bytes_copied: int = 0
    files_removed: int = 0


class StoredFile(NamedTuple):
    name: str
    size: int
    kind: bytes
    version: int


def backup(archive: Archive, destination: Path, progress: Progress = no_progress) -> BackupReport:
    """Blobs, then the catalogue, then deletions: the earlier backup stays whole until this one is."""
    target, report = Folder(destination), BackupReport()
    mark = target.locks / "backup"
    if target.root.resolve().is_relative_to(archive.folder.root.resolve()):
        raise InvalidInputError(f"{destination} lies in the data folder; back up to another disk")
    if set(file_names(target.root)) - {"locks", "lost+found"} and not mark.exists():
        raise ConflictError(f"{destination} is neither empty nor a backup; choose a new folder")
    with explaining_disk(target.root):
        make_folder(target.locks)
        with locked(mark):
            _require_earlier_backup(archive, target)
            make_folder(target.blobs)
            for folder in (target.locks, target.root, target.root.parent):
                sync_folder(folder)

            def copy_most() -> None:
                with archive.catalogue.read() as connection:
                    files = stored_files(connection)
                _copy_missing(archive.folder, target, files, report, progress)

            def copy_rest() -> set[str]:
                with archive.folder.keeping_blobs():
                    return _copy_one_moment(archive, target, report, progress)

            Recovery(archive).run(copy_most)  # Compaction goes on meanwhile.
            wanted = Recovery(archive).run(copy_rest)
            for name in set(file_names(target.blobs)) - wanted:
                (target.blobs / name).unlink()
                report.files_removed += 1
            for name in file_names(target.index):  # Reading the backup builds these.
                if owner_of(name) not in wanted:
                    (target.index / name).unlink()
    return report


def _require_earlier_backup(archive: Archive, target: Folder) -> None:
    """A backup deletes what its archive lacks, so the wrong folder would lose genomes."""
    if not target.catalogue.exists():
        return
    with closing(Catalogue(target.catalogue)) as catalogue:
        migrate.revision(catalogue)
        with catalogue.read() as there, archive.catalogue.read() as here:
            if not is_unchanged_backup(there):
                raise ConflictError(f"{target.root} was changed after its last backup; choose a new folder")
            theirs, ours = references.identities(there), references.identities(here)
            later = counters.read(there).generation > counters.read(here).generation
            if later or (theirs and not theirs & ours):
                raise ConflictError(
                    f"{target.root} is the backup of another archive or a later state; choose a new folder"
                )


def _copy_one_moment(archive: Archive, target: Folder, report: BackupReport, progress: Progress) -> set[str]:
    draft = target.catalogue.with_name(target.catalogue.name + PARTIAL_SUFFIX)
    try:
        _delete_database(draft)
        with archive.catalogue.read() as connection:
            files = stored_files(connection)
            report.genomes = sum(row.live for row in blobs.every(connection))
            write_backup(connection, draft)
        _copy_missing(archive.folder, target, files, report, progress)
        sync_folder(target.blobs)
        if Path(f"{target.catalogue}-wal").exists():  # SQLite would apply it to the new file.
            raise ConflictError(f"{target.root} is open in another program; stop that, and back up again")
        draft.replace(target.catalogue)
        sync_folder(target.root)
    finally:
        _delete_database(draft)
    return {file.name for file in files}


def _delete_database(path: Path) -> None:
    for suffix in ("-wal", "-shm", "-journal", ""):
        Path(f"{path}{suffix}").unlink(missing_ok=True)


def stored_files(connection: Connection) -> list[StoredFile]:
    files = [
        StoredFile(row.file, row.stored_bytes, reference.KIND, reference.VERSION)
        for row in references.every(connection)
    ]
    for row in blobs.every(connection):
        kind, version = (pieces.KIND, pieces.VERSION) if row.packed else (loose_blob.KIND, loose_blob.VERSION)
        files.append(StoredFile(row.file, row.size, kind, version))
    return files


def _copy_missing(
    source: Folder, target: Folder, files: list[StoredFile], report: BackupReport, progress: Progress
) -> None:
    missing = [file for file in files if not _is_present(target, file)]
    total = report.bytes_copied + sum(file.size for file in missing)
    for file in missing:
        progress("copying", report.bytes_copied, total)
        _copy(source, target.blobs / file.name, file)
        report.files_copied += 1
        report.bytes_copied += file.size


def _is_present(target: Folder, file: StoredFile) -> bool:
    """A blob never changes, and no other ever gets its name."""
    with suppress(DamagedFileError):
        return Container(target.blobs / file.name, file.kind, file.version).size == file.size
    return False


def _copy(source: Folder, target: Path, file: StoredFile) -> None:
    draft = target.with_name(target.name + PARTIAL_SUFFIX)
    try:
        with open(draft, "wb", opener=open_shared) as copy:
            copy.writelines(source.read(source.blobs / file.name))
            copy.flush()
            sync(copy.fileno())
        Container(draft, file.kind, file.version).verify()
        draft.replace(target)
    except (DamagedFileError, FileNotFoundError):
        source.drop_copies(file.name)  # The error should name the file at fault.
        Container(source.blobs / file.name, file.kind, file.version).verify()
        raise
    finally:
        draft.unlink(missing_ok=True)
