"""Moves a folder's blobs and indexes to an object store."""

import shutil
from contextlib import closing
from dataclasses import dataclass, replace

from genodb._app.archive import pairing
from genodb._app.archive.archive import Archive
from genodb._app.archive.bucket_folder import BucketFolder
from genodb._app.archive.cleanup import clear_leftovers
from genodb._app.archive.folder import MARK, Folder, is_for_a_store, owner_of
from genodb._app.archive.progress import Progress, no_progress
from genodb._app.archive.recovery import Recovery
from genodb._app.archive.settings import Settings
from genodb._app.operations.upkeep.backup import StoredFile, stored_files
from genodb._app.operations.upkeep.move_catalogue import move_catalogue
from genodb._app.runtime.container import UNFINISHED, Container
from genodb._app.store.catalogue.database import Catalogue
from genodb._app.store.objects.cache import key_of
from genodb.errors import ConflictError, InvalidInputError


@dataclass
class MoveReport:
    files_copied: int = 0
    bytes_copied: int = 0


def move_storage(settings: Settings, progress: Progress = no_progress) -> MoveReport:
    """One commit moves the archive. Before it the folder works as it did, and running this again goes on."""
    if not (settings.storage and settings.database_url):
        raise InvalidInputError(
            "set GENODB_STORAGE to an empty prefix, and GENODB_DATABASE_URL to the database"
        )
    plain, report = replace(settings, storage=None), MoveReport()
    source, target = Folder(settings.data), BucketFolder(settings, settings.storage)
    if source.read_mark() is None or source.read_mark() != target.read_mark():
        pairing.refuse_used_prefix(target)
    if source.read_mark() is None or source.catalogue.exists():
        move_catalogue(plain)
    with closing(Catalogue(settings.database_url)) as catalogue, catalogue.read() as connection:
        moved = is_for_a_store(connection)
    if not moved:
        with Archive(plain, create=False) as archive, source.compaction_lock(wait=True):
            _move(archive, target, report, progress)
    with Archive(settings, create=False):  # It proves the pairing, before the only other copy goes.
        if source.read_mark() != target.read_mark():
            raise ConflictError(
                f"{source} is not the folder of the archive in {target}; give --data that one"
            )
        for part in source.blobs, source.index:
            if part.exists():
                shutil.rmtree(part)
        (source.root / MARK).unlink()
    return report


def _move(archive: Archive, target: BucketFolder, report: MoveReport, progress: Progress) -> None:
    source = archive.folder
    clear_leftovers(archive)
    target.write_mark(source.read_mark() or "")

    def copy(files: list[StoredFile]) -> None:
        """Each blob is checked first, and what the archive no longer has is deleted."""
        blobs = {file.name: file for file in files}
        missing = []
        for part in source.blobs, source.index:
            here, there = source.names(part), set(target.names(part))
            wanted = {name for name in here if owner_of(name) in blobs and not name.endswith(UNFINISHED)}
            wanted |= blobs.keys() if part == source.blobs else set()
            target.bucket.delete([key_of(part / name) for name in there - wanted])
            missing += [part / name for name in sorted(wanted - there)]
        for done, path in enumerate(missing):
            progress("copying", done, len(missing))
            if file := blobs.get(path.name):
                Container(path, file.kind, file.version).verify()
            target.bucket.put(key_of(path), path)
            report.files_copied += 1
            report.bytes_copied += path.stat().st_size

    def copy_most() -> None:
        with archive.catalogue.read() as connection:
            files = stored_files(connection)
        copy(files)

    Recovery(archive).run(copy_most)
    with (
        archive.catalogue.change() as connection
    ):  # It keeps writers out, and its commit refuses them for good.
        copy(stored_files(connection))
        connection.execute(pairing.CREATE_CLAIMS)
