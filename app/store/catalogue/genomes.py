"""Rows of genomes."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from genodb._app.store.catalogue import blobs, counters
from genodb._app.store.catalogue.connection import Connection, storable


class GenomeRow(NamedTuple):
    id: int
    name: str
    blob_id: int
    member: int
    stored_bytes: int
    blocks: int
    checksum: bytes
    fasta_bytes: int
    bases: int
    unmatched_bases: int
    sequence_count: int
    method: str
    added: int


class Move(NamedTuple):
    """A genome's place in another blob, and its cost there."""

    genome: int
    source: int  # the blob that it leaves
    new_member: int
    new_stored_bytes: int
    new_blocks: int
    new_method: str


class Totals(NamedTuple):
    genomes: int
    blocks: int
    unmatched_bases: int
    bases: int
    fasta_bytes: int


def by_name(connection: Connection, names: Iterable[str]) -> dict[str, GenomeRow]:
    return {row.name: row for row in _with(connection, "name", storable(names))}


def hidden_names(connection: Connection, names: Collection[str]) -> set[str]:
    """Those that belong to genomes which this connection may not see. A name is unique in the archive."""
    if not connection.limit:
        return set()
    return by_name(connection.unlimited(), names).keys() - by_name(connection, names).keys()


def by_id(connection: Connection, ids: Iterable[int]) -> list[GenomeRow]:
    """In ascending id, without those that are gone."""
    return _with(connection, "id", ids)


def in_blobs(connection: Connection, blob_ids: Iterable[int]) -> list[GenomeRow]:
    """In ascending id."""
    return _with(connection, "blob_id", blob_ids)


def _with(connection: Connection, column: str, keys: Iterable[object]) -> list[GenomeRow]:
    statement = f"SELECT {', '.join(GenomeRow._fields)} FROM genomes WHERE {column} IN (...)"
    return sorted(map(GenomeRow._make, connection.rows_for(statement, keys)))


def members(connection: Connection, blob_ids: Iterable[int]) -> list[tuple[int, int, int, str]]:
    """The blob, member number, id and name of each genome in these blobs, in no order."""
    statement = "SELECT blob_id, member, id, name FROM genomes WHERE blob_id IN (...)"
    return connection.rows_for(statement, blob_ids)


def names_near(connection: Connection, name: str, count: int) -> list[str]:
    """The names that sort just before and after `name`."""
    key = next(storable([name]), "")
    return [
        *connection.column("SELECT name FROM genomes WHERE name < ? ORDER BY name DESC LIMIT ?", key, count),
        *connection.column("SELECT name FROM genomes WHERE name > ? ORDER BY name LIMIT ?", key, count),
    ]


def totals_by_blob(connection: Connection) -> dict[int, Totals]:
    sums = ", ".join(f"sum({field})" for field in Totals._fields[1:])
    rows = connection.rows(f"SELECT blob_id, count(*), {sums} FROM genomes GROUP BY blob_id")
    return {blob_id: Totals(*map(int, totals)) for blob_id, *totals in rows}


def add(connection: Connection, rows: Sequence[GenomeRow]) -> None:
    connection.insert("genomes", GenomeRow._fields, rows)


def move(connection: Connection, moves: Sequence[Move], blob_id: int) -> None:
    if moves:
        connection.execute_many(
            "UPDATE genomes SET blob_id = ?, member = ?, stored_bytes = ?, blocks = ?, method = ? "
            "WHERE id = ?",
            ((blob_id, *one[2:], one.genome) for one in moves),
        )
        blobs.release(connection, (one.source for one in moves))


def remove(connection: Connection, rows: Sequence[GenomeRow]) -> None:
    if rows:
        connection.rows_for("DELETE FROM genomes WHERE id IN (...)", (row.id for row in rows))
        blobs.release(connection, (row.blob_id for row in rows))
        counters.note_removal(connection)
