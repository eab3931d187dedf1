"""Rebuilds a catalogue that is lost, damaged or out of date, from blobs/ and from what is sound in it."""

import os
import shutil
from collections import defaultdict
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from genodb._app.archive import pairing
from genodb._app.archive.folder import MARK, Folder, explaining_disk, open_folder
from genodb._app.archive.names import listing
from genodb._app.archive.progress import Progress, no_progress
from genodb._app.archive.settings import Settings
from genodb._app.operations.upkeep.inventory import Inventory, finished_files
from genodb._app.operations.upkeep.salvage import Salvage, salvage
from genodb._app.runtime.container import PARTIAL_SUFFIX, sync_folder
from genodb._app.runtime.files import make_folder
from genodb._app.store.catalogue import (
    blobs,
    cohorts,
    counters,
    genomes,
    metadata,
    migrate,
    references,
    seals,
    tokens,
)
from genodb._app.store.catalogue.checking import MISREADINGS, passes
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.database import Catalogue
from genodb._app.store.catalogue.sqlite import SIDE_FILES
from genodb.errors import ConflictError, GenodbError, InvalidInputError, NewerFormatError, NotFoundError


@dataclass
class RecoverReport:
    references: int = 0
    genomes: int = 0
    rebuilt: bool = False
    warnings: list[str] = field(default_factory=list)  # what did not come back, or may differ
    errors: list[str] = field(default_factory=list)  # blobs and genomes that cannot be read


def recover(settings: Settings, progress: Progress = no_progress) -> RecoverReport:
    """It deletes no blob, and the old catalogue stays in place until the new one is whole."""
    if settings.storage and not settings.database_url:
        raise InvalidInputError("GENODB_STORAGE needs a catalogue on PostgreSQL; set GENODB_DATABASE_URL too")
    folder = open_folder(settings)
    if refusal := folder.why_unwritable():
        raise GenodbError(refusal)
    if settings.database_url:
        pairing.refuse_unmoved(folder)
    elif folder.read_mark() is not None:
        raise ConflictError(
            f"the catalogue of {folder} is on PostgreSQL; set GENODB_DATABASE_URL to its database or to an "
            f"empty one, or delete {MARK} to recover into SQLite"
        )
    if not folder.names(folder.blobs):
        raise NotFoundError(f"{folder} has no blobs to recover; give --data, or restore a backup")
    catalogue = Catalogue(settings.database_url or folder.catalogue)
    folder.use(catalogue)
    with (
        closing(folder),
        closing(catalogue),
        explaining_disk(folder.root),
        folder.schema_lock(),
        folder.compaction_lock(wait=False) as alone,
    ):
        if not alone or (not folder.bucket and any(_lives(folder, one) for one in folder.claims())):
            raise ConflictError(f"another program is writing to {folder}; stop it, and recover again")
        make_folder(folder.index)
        return _recover(folder, catalogue, progress)


def _lives(folder: Folder, token: str) -> bool:
    with folder.probe_claim(token) as alive:
        return alive


def _recover(folder: Folder, catalogue: Catalogue, progress: Progress) -> RecoverReport:
    old = _read_sqlite(folder, catalogue) if catalogue.is_sqlite else _read_postgres(folder, catalogue)
    files, listed = finished_files(folder, old), {*old.blobs, *(old.references or ())}
    report = RecoverReport(len(old.references or ()), len(old.names or ()))
    if old.is_whole and files.keys() <= listed:
        return report
    found = Inventory(folder, old, progress)
    found.take(files)
    report.errors = [
        f"{fault}; the file is left, for `genodb recover` to try again" for fault in found.unreadable
    ]
    if old.is_whole and {*found.blobs, *(row.file for row in found.references)} <= listed:
        return report
    report.references, report.genomes, report.rebuilt = len(found.references), len(found.genomes), True
    report.warnings = [*found.warnings, *_losses(old, found)]
    if gone := sorted({*(old.names or {}).values()} - {one.row.name for one in found.genomes}):
        report.errors.append(f"no readable blob holds these genomes, so add them again: {listing(gone)}")
    if catalogue.is_sqlite:
        catalogue.close()
        report.warnings += _replace_sqlite(folder, found)
    else:
        _replace_postgres(folder, catalogue, found)
    return report


def _read_sqlite(folder: Folder, catalogue: Catalogue) -> Salvage:
    if not folder.catalogue.exists():
        return Salvage()
    with closing(Catalogue(folder.catalogue, refusal="only looking")) as old:
        try:
            if migrate.revision(old) == "0001":
                migrate.upgrade(catalogue)
        except NewerFormatError:
            with old.read() as connection:
                if passes(lambda: seals.is_whole(connection, "alembic_version")):
                    raise
        except (GenodbError, *MISREADINGS):
            pass  # Each table is judged by its seal.
        with suppress(GenodbError, *MISREADINGS), old.read() as connection:
            return salvage(connection)
    return Salvage()


def _read_postgres(folder: Folder, catalogue: Catalogue) -> Salvage:
    if migrate.revision(catalogue) is None:
        return Salvage()
    pairing.require_pair(folder, catalogue)
    migrate.upgrade(catalogue)
    with catalogue.read() as connection:
        return salvage(connection)


def _losses(old: Salvage, found: Inventory) -> list[str]:
    unlisted = sum(not one.is_listed for one in found.genomes)
    metadata_lost = "some metadata" if old.metadata else "metadata"
    losses = {
        f"{unlisted:,} of the genomes are known only from their blobs, so removals and renamings since the "
        "last `compact` are undone, and an interrupted `add` may have left more than it reported": unlisted,
        "cohorts cannot be brought back; make them again": old.cohorts is None,
        f"{metadata_lost} cannot be brought back; import it again": old.lacks_metadata,
        "tokens cannot be brought back; create them again BEFORE serving, since a server without any "
        "may let everyone in": old.tokens is None,
    }
    return [loss for loss, holds in losses.items() if holds]


def _replace_sqlite(folder: Folder, found: Inventory) -> list[str]:
    draft = Path(f"{folder.catalogue}{PARTIAL_SUFFIX}")
    for suffix in ("", *SIDE_FILES):
        Path(f"{draft}{suffix}").unlink(missing_ok=True)
    with closing(Catalogue(draft)) as new:
        migrate.upgrade(new)
        with new.write() as connection:
            _fill(connection, found)
        new.empty_log()
    for token in folder.claims():  # Or a dead writer's blob that cannot be read today would be collected.
        folder.end_claim(token)
    notes = []
    if folder.catalogue.exists():
        names = (Path(f"{folder.catalogue}.old{number}") for number in count(1))
        kept = next(name for name in names if not name.exists())
        shutil.copy2(folder.catalogue, kept)
        for suffix in SIDE_FILES:
            with suppress(FileNotFoundError):
                os.replace(f"{folder.catalogue}{suffix}", f"{kept}{suffix}")
        notes.append(f"the old catalogue is kept as {kept.name}; delete it when you no longer need it")
    for suffix in SIDE_FILES:  # SQLite would apply a stray log to the new file.
        Path(f"{folder.catalogue}{suffix}").unlink(missing_ok=True)
    for part in folder.locks, folder.root:
        sync_folder(part)
    draft.replace(folder.catalogue)
    sync_folder(folder.root)
    return notes


def _replace_postgres(folder: Folder, catalogue: Catalogue, found: Inventory) -> None:
    for token in () if folder.bucket else folder.claims():
        folder.end_claim(token)
    with catalogue.write() as connection:
        tables = set(connection.column(catalogue.backend.TABLES))
        if tables and "data_folder" not in tables:
            raise ConflictError(f"the database is not empty: it has the table {min(tables)}; give a new one")
        migrate.drop(connection)
        migrate.create(connection)
        _fill(connection, found)
        if not tables:
            pairing.pair_again(folder, connection)
        elif folder.bucket:
            connection.execute("DELETE FROM claims")


def _fill(connection: Connection, found: Inventory) -> None:
    old = found.old
    if old.state:  # so that no process takes what it remembers for current
        connection.execute(
            "UPDATE state SET generation = ?, next_id = ?", old.state.generation + 1, old.state.next_id
        )
    reference_ids = {}
    for row in found.references:
        (reference_ids[row.file],) = counters.allocate_ids(connection, 1)
        references.add(connection, row._replace(id=reference_ids[row.file]))
    members = defaultdict(list)
    for genome_id, one in zip(
        counters.allocate_ids(connection, len(found.genomes)), found.genomes, strict=True
    ):
        members[one.file].append(one.row._replace(id=genome_id))
    for file, rows in members.items():
        packed, size, total, needs = found.blobs[file]
        links = [reference_ids[one] for one in needs]
        blob_id = blobs.add(connection, file, links, packed=packed, size=size, members=total, live=len(rows))
        shares = blobs.apportion(size, [row.blocks for row in rows])
        placed = zip(rows, shares, strict=True)
        genomes.add(connection, [row._replace(blob_id=blob_id, stored_bytes=share) for row, share in placed])
    blobs.discard_files(connection, sorted((found.blobs.keys() - members.keys()) | (old.discarded or set())))
    ids = {row.name: row.id for rows in members.values() for row in rows}
    for name, names in (old.cohorts or {}).items():
        joining = {ids[one] for one in names if one in ids}
        cohorts.change(connection, cohorts.create(connection, name).id, joining, set())
    for column, cells in (old.metadata or {}).items():
        metadata.put(connection, column, {ids[one]: value for one, value in cells.items() if one in ids})
    for token in old.tokens or ():
        tokens.add(connection, token._replace(id=counters.allocate_ids(connection, 1)[0]))
