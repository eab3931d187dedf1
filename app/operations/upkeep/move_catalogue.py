"""Moves a folder's catalogue from SQLite to PostgreSQL."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

from genodb._app.archive.archive import Archive
from genodb._app.archive.folder import MARK
from genodb._app.archive.pairing import pair
from genodb._app.archive.settings import Settings
from genodb._app.runtime.container import sync_folder
from genodb._app.store.catalogue import migrate
from genodb._app.store.catalogue.copying import compare_rows, copy_rows
from genodb._app.store.catalogue.database import Catalogue
from genodb.errors import ConflictError, InvalidInputError


def move_catalogue(settings: Settings) -> dict[str, int]:
    """Gives the number of rows in each table.

    One SQLite transaction spans the move. It keeps writers out, and its commit drops every table. So at no
    moment can both catalogues be used, even by a server that was left running.
    """
    if not settings.database_url:
        raise InvalidInputError("set GENODB_DATABASE_URL to the empty database that is to hold the catalogue")
    if settings.storage:
        raise InvalidInputError(
            "GENODB_STORAGE is set; run `genodb move-storage`, which moves the catalogue too"
        )
    if (settings.data / MARK).exists() and not (settings.data / "catalog.sqlite").exists():
        raise ConflictError(f"the catalogue of {settings.data} is on PostgreSQL already")
    with (
        closing(Catalogue(settings.database_url)) as database,
        Archive(replace(settings, database_url=None), create=False) as archive,
        archive.folder.schema_lock(),
        archive.catalogue.write() as source,
    ):
        with database.write() as target:
            if tables := sorted(target.column(database.backend.TABLES)):
                raise ConflictError(
                    f"the database is not empty: it has the table {tables[0]}; give a new one"
                )
            migrate.create(target)
            copy_rows(source, target)
            counts = compare_rows(source, target)
            for table in counts:
                target.execute(f'ANALYZE "{table}"')
            pair(archive.folder, target)
        migrate.drop(source)
    for suffix in ("", "-wal", "-shm"):
        Path(f"{archive.folder.catalogue}{suffix}").unlink(missing_ok=True)
    sync_folder(archive.folder.root)
    return counts
