"""Rows of references."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import Connection, delete, func, insert, select, update

from genodb._app.store.catalogue import blobs as blob_rows
from genodb._app.store.catalogue.lookup import KEYS, rows_for, storable
from genodb._app.store.catalogue.schema import blob_references, blobs, genomes, references
from genodb._app.store.catalogue.visibility import limit_of

_BY_NAME = select(references).where(references.c.name.in_(KEYS))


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


def by_name(connection: Connection, names: Iterable[str]) -> dict[str, ReferenceRow]:
    return {row.name: ReferenceRow(*row) for row in rows_for(connection, _BY_NAME, storable(names))}


def every(connection: Connection) -> list[ReferenceRow]:
    return [ReferenceRow(*row) for row in connection.execute(select(references).order_by(references.c.id))]


def genome_counts(connection: Connection) -> dict[int, int]:
    """How many genomes need each reference that is in use."""
    reference = blob_references.c.reference_id
    if limit_of(connection):  # `live` is quicker, but counts hidden genomes too.
        statement = select(reference, func.count()).join_from(blob_references, blobs).join(genomes)
    else:
        statement = select(reference, func.sum(blobs.c.live)).join_from(blob_references, blobs)
    return {number: int(count) for number, count in connection.execute(statement.group_by(reference))}


def add(connection: Connection, row: ReferenceRow) -> None:
    connection.execute(insert(references), row._asdict())


def replace_file(connection: Connection, row: ReferenceRow, file: str, size: int) -> None:
    connection.execute(
        update(references).where(references.c.id == row.id).values(file=file, stored_bytes=size)
    )
    blob_rows.discard_files(connection, [row.file])


def remove(connection: Connection, row: ReferenceRow) -> None:
    connection.execute(delete(references).where(references.c.id == row.id))
    blob_rows.discard_files(connection, [row.file])
