"""Finds damage anywhere in a catalogue, by reading all of it."""

import sqlite3
from collections.abc import Callable, Iterator
from functools import partial

from genodb._app.store.catalogue import blobs, cohorts, name_pages, schema, seals
from genodb._app.store.catalogue.coding import damaged, unpack_names
from genodb._app.store.catalogue.connection import Connection
from genodb.errors import DamagedError

# What code meets that reads a damaged value.
MISREADINGS = (sqlite3.Error, DamagedError, ArithmeticError, LookupError, TypeError, ValueError, MemoryError)


def require_whole(connection: Connection) -> None:
    """Before a copy is made, which would pass for sound."""
    if fault := first_fault(connection):
        raise damaged(fault)


def first_fault(connection: Connection) -> str | None:
    return next((fault for fault, check in _checks(connection.unlimited()) if not passes(check)), None)


def passes(check: Callable[[], bool]) -> bool:
    try:
        return check()
    except MISREADINGS as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_FULL):
            raise
        return False


def _checks(connection: Connection) -> Iterator[tuple[str, Callable[[], bool]]]:
    if connection.is_sqlite:
        for table in seals.SEALED:
            yield f"the table {table} fails its checksum", partial(seals.is_whole, connection, table)
        yield "a page or an SQL index is wrong", lambda: connection.value("PRAGMA integrity_check(1)") == "ok"
    else:  # PostgreSQL checks a page when it reads it.
        for table in schema.TABLES:
            connection.value(f"SELECT sum(length(t::text)) FROM {table} t")
    yield "its two lists of names differ", partial(_names_agree, connection)
    yield "its two lists of each blob's genomes differ", partial(_places_agree, connection)
    yield "its two lists of each cohort's genomes differ", partial(_cohorts_agree, connection)


def paged_names(connection: Connection) -> dict[int, str]:
    return {
        genome_id: name
        for number, page in name_pages.changed_since(connection, -1).items()
        for genome_id, name in enumerate(unpack_names(page), number << name_pages.PAGE_BITS)
        if name
    }


def _names_agree(connection: Connection) -> bool:
    rows = connection.rows("SELECT genome_id, name FROM genome_names")
    ids = connection.column("SELECT id FROM genomes")
    return sorted(one for one, _ in rows) == sorted(ids) and dict(rows) == paged_names(connection)


def _places_agree(connection: Connection) -> bool:
    live = {row.id: row.live for row in blobs.every(connection)}
    members = blobs.genome_ids(connection, live)
    places = {
        (genome_id, blob_id, member)
        for blob_id, ids in members.items()
        for member, genome_id in enumerate(ids.tolist())
        if genome_id >= 0
    }
    counts = {blob_id: int((ids >= 0).sum()) for blob_id, ids in members.items()}
    return counts == live and places == set(connection.rows("SELECT id, blob_id, member FROM genomes"))


def _cohorts_agree(connection: Connection) -> bool:
    query = "SELECT genome_id FROM cohort_members WHERE cohort_id = ? ORDER BY genome_id"
    return all(
        cohorts.member_ids(connection, row.id).tolist() == connection.column(query, row.id)
        for row in cohorts.every(connection)
    )
