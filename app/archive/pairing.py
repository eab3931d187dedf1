"""Ties a data folder to its PostgreSQL catalogue, by a random identity that both hold.

With the wrong partner, either would take writes that the right one never sees.
"""

import os
from contextlib import closing

from genodb._app.archive.folder import MARK, Folder, is_for_a_store
from genodb._app.store.catalogue import migrate
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.database import Catalogue
from genodb.errors import ConflictError

# `ended` is when a writer left or was found dead. Its upload may arrive even after that.
CREATE_CLAIMS = "CREATE TABLE claims (token TEXT PRIMARY KEY, ended TIMESTAMPTZ, UNIQUE (ended, token))"


def pair(folder: Folder, connection: Connection) -> None:
    """The last step of the transaction that fills a new catalogue. The caller holds the schema lock."""
    refuse_paired(folder)
    folder.write_mark(_record(folder, connection, os.urandom(16).hex()))


def pair_again(folder: Folder, connection: Connection) -> None:
    """For a recovered catalogue. Its identity is new, so the old one is refused if it turns up again."""
    (folder.root / MARK).unlink(missing_ok=True)
    folder.write_mark(_record(folder, connection, os.urandom(16).hex()))


def _record(folder: Folder, connection: Connection, identity: str) -> str:
    # Beside the schema, as Alembic's table is: a copy of the catalogue belongs to another folder.
    connection.execute("CREATE TABLE data_folder (identity TEXT PRIMARY KEY)")
    connection.execute("INSERT INTO data_folder VALUES (?)", identity)
    if folder.bucket:
        connection.execute(CREATE_CLAIMS)
    return identity


def refuse_paired(folder: Folder) -> None:
    """Before a folder is used with SQLite, or with an empty database."""
    if folder.bucket:
        refuse_used_prefix(folder)
    if (folder.root / MARK).exists():
        _refuse_two_catalogues(folder)
        raise ConflictError(
            f"the catalogue of {folder.root} is on PostgreSQL, as its file {MARK} shows; "
            "set GENODB_DATABASE_URL to the database that holds it, or if that is lost, run `genodb recover`"
        )


def refuse_used_prefix(folder: Folder) -> None:
    if folder.read_mark() is not None:
        raise ConflictError(
            f"{folder} holds an archive already, as its object {MARK} shows; "
            "set GENODB_DATABASE_URL to its database, or GENODB_STORAGE to an empty prefix"
        )
    if folder.names(folder.blobs) or folder.names(folder.index):  # Compaction would delete strangers there.
        raise ConflictError(
            f"{folder} has objects in blobs/ or index/; set GENODB_STORAGE to an empty prefix"
        )


def refuse_unmoved(folder: Folder) -> None:
    """Before a folder is used with PostgreSQL."""
    if _has_sqlite(folder):
        _refuse_two_catalogues(folder)
        raise ConflictError(
            f"{folder.root} has its catalogue in {folder.catalogue.name}; "
            + (
                "run `genodb move-storage`, or give --data a new folder for the cache"
                if folder.bucket
                else "run `genodb move-catalogue`, or unset GENODB_DATABASE_URL"
            )
        )


def require_pair(folder: Folder, catalogue: Catalogue) -> None:
    if catalogue.is_sqlite:
        return
    with catalogue.read() as connection:
        identity = connection.value("SELECT identity FROM data_folder")
        in_a_store = is_for_a_store(connection)
    if in_a_store != bool(folder.bucket):
        raise ConflictError(
            "this archive lies in an object store; set GENODB_STORAGE to it"
            if in_a_store
            else "this archive lies in a folder; unset GENODB_STORAGE, or run `genodb move-storage`"
        )
    if folder.read_mark() != identity:
        raise ConflictError(
            f"the database of GENODB_DATABASE_URL belongs to another data folder than "
            f"{folder}; give the one whose {MARK} holds {identity}"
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
