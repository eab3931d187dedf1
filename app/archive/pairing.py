"""Ties a data folder to its PostgreSQL catalogue, by a random identity that both hold.

With the wrong partner, either would take writes that the right one never sees.
"""

import os
from contextlib import closing

from genodb._app.archive.folder import Folder
from genodb._app.runtime.container import sync_folder
from genodb._app.runtime.files import open_shared, sync
from genodb._app.store.catalogue import migrate
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.database import Catalogue
from genodb.errors import ConflictError

MARK = "catalog.postgres"


def pair(folder: Folder, connection: Connection) -> None:
    """The last step of the transaction that fills a new catalogue. The caller holds the schema lock."""
    refuse_paired(folder)
    identity = os.urandom(16).hex()
    # Beside the schema, as Alembic's table is: a copy of the catalogue belongs to another folder.
    connection.execute("CREATE TABLE data_folder (identity TEXT PRIMARY KEY)")
    connection.execute("INSERT INTO data_folder VALUES (?)", identity)
    with open(folder.root / MARK, "x", opener=open_shared) as mark:
        mark.write(f"{identity}\n")
        mark.flush()
        sync(mark.fileno())
    sync_folder(folder.root)


def refuse_paired(folder: Folder) -> None:
    """Before a folder is used with SQLite, or with an empty database."""
    if (folder.root / MARK).exists():
        _refuse_two_catalogues(folder)
        raise ConflictError(
            f"the catalogue of {folder.root} is on PostgreSQL, as its file {MARK} shows; "
            "set GENODB_DATABASE_URL to the database that holds it"
        )


def refuse_unmoved(folder: Folder) -> None:
    """Before a folder is used with PostgreSQL."""
    if _has_sqlite(folder):
        _refuse_two_catalogues(folder)
        raise ConflictError(
            f"{folder.root} has its catalogue in {folder.catalogue.name}; "
            "run `genodb move-catalogue`, or unset GENODB_DATABASE_URL"
        )


def require_pair(folder: Folder, catalogue: Catalogue) -> None:
    if catalogue.is_sqlite:
        return
    with catalogue.read() as connection:
        identity = connection.value("SELECT identity FROM data_folder")
    mark = folder.root / MARK
    if not mark.exists() or mark.read_bytes().strip() != identity.encode():
        raise ConflictError(
            f"the database of GENODB_DATABASE_URL belongs to another data folder than {folder.root}; "
            f"give the one whose {MARK} holds {identity}"
        )


def _refuse_two_catalogues(folder: Folder) -> None:
    if (folder.root / MARK).exists() and _has_sqlite(folder):
        raise ConflictError(
            f"{folder.root} has both {folder.catalogue.name} and {MARK}; "
            f"if `genodb move-catalogue` was interrupted, delete {MARK} and move to an empty database again"
        )


def _has_sqlite(folder: Folder) -> bool:
    if not folder.catalogue.exists():
        return False
    with closing(Catalogue(folder.catalogue, refusal="only looking", disk=folder.disk)) as catalogue:
        return migrate.revision(catalogue) is not None
