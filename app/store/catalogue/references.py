"""Rows of references."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from genodb._app.store.catalogue import blobs, seals
from genodb._app.store.catalogue.connection import Connection, storable


class ReferenceRow(NamedTuple):
    id: int
    name: str
    file: str
    checksum: bytes
    fasta_bytes: int
    stored_bytes: int
    bases: int
    sequence_count: int
    added: int
    chosen: bool = False  # by `add`, from among the genomes


_SELECT = f"SELECT {', '.join(ReferenceRow._fields)} FROM reference_genomes"


def by_name(connection: Connection, names: Iterable[str]) -> dict[str, ReferenceRow]:
    rows = connection.rows_for(f"{_SELECT} WHERE name IN (...)", storable(names))
    return {row.name: row for row in map(ReferenceRow._make, rows)}


def every(connection: Connection) -> list[ReferenceRow]:
    seals.require_tables(connection, "reference_genomes")
    hidden = withheld(connection)
    return [ReferenceRow(*row) for row in connection.rows(f"{_SELECT} ORDER BY id") if row[0] not in hidden]


def withheld(connection: Connection) -> set[int]:
    """A chosen reference is a copy of a genome, so a limited token may read it only if it sees that one."""
    query = "SELECT id FROM reference_genomes WHERE chosen AND checksum NOT IN (SELECT checksum FROM genomes)"
    return set(connection.column(query)) if connection.limit else set()


def identities(connection: Connection) -> set[tuple[int, bytes, int]]:
    """By which two catalogues are known to be of one archive. It reads those of every revision."""
    return {tuple(row) for row in connection.rows("SELECT id, checksum, added FROM reference_genomes")}


def genome_counts(connection: Connection) -> dict[int, int]:
    """How many genomes need each reference that is in use."""
    if connection.limit:  # `live` is quicker, but counts hidden genomes too.
        counted = "count(*) FROM blob_references JOIN genomes USING (blob_id)"
    else:
        counted = "sum(live) FROM blob_references JOIN blobs ON id = blob_id"
    rows = connection.rows(f"SELECT reference_id, {counted} GROUP BY reference_id")
    return {number: int(count) for number, count in rows}


def add(connection: Connection, row: ReferenceRow) -> None:
    connection.insert("reference_genomes", row._fields, [row])


def replace_file(connection: Connection, row: ReferenceRow, file: str, size: int) -> None:
    connection.execute(
        "UPDATE reference_genomes SET file = ?, stored_bytes = ? WHERE id = ?", file, size, row.id
    )
    blobs.discard_files(connection, [row.file])


def adopt(connection: Connection, row: ReferenceRow) -> None:
    """A user has now given what `add` chose."""
    connection.execute("UPDATE reference_genomes SET chosen = ? WHERE id = ?", False, row.id)


def remove_unused_chosen(connection: Connection, ids: Collection[int]) -> None:
    """Of these, a reference that no user gave goes with the last genome that needs it."""
    used = set(connection.column("SELECT DISTINCT reference_id FROM blob_references"))
    for row in every(connection):
        if row.chosen and row.id in ids and row.id not in used:
            remove(connection, row)


def remove(connection: Connection, row: ReferenceRow) -> None:
    connection.execute("DELETE FROM reference_genomes WHERE id = ?", row.id)
    blobs.discard_files(connection, [row.file])
