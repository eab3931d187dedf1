"""Rows of genomes."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from genodb._app.store.catalogue import blobs, counters
from genodb._app.store.catalogue.lookup import KEYS, execute_for, rows_for, storable
from genodb._app.store.catalogue.schema import genomes
from genodb._app.store.catalogue.visibility import UNLIMITED, limit_of

_BY_NAME = select(genomes).where(genomes.c.name.in_(KEYS))
_BY_ID = select(genomes).where(genomes.c.id.in_(KEYS))
_BY_BLOB = select(genomes).where(genomes.c.blob_id.in_(KEYS))
_MEMBERS = select(genomes.c.blob_id, genomes.c.member, genomes.c.id, genomes.c.name).where(
    genomes.c.blob_id.in_(KEYS)
)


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
    return {row.name: GenomeRow(*row) for row in rows_for(connection, _BY_NAME, storable(names))}


def hidden_names(connection: Connection, names: Collection[str]) -> set[str]:
    """Those that belong to genomes which this connection may not see. A name is unique in the archive."""
    if not limit_of(connection):
        return set()
    rows = rows_for(connection, _BY_NAME.execution_options(**UNLIMITED), storable(names))
    return {row.name for row in rows} - by_name(connection, names).keys()


def by_id(connection: Connection, ids: Iterable[int]) -> list[GenomeRow]:
    """In ascending id, without those that are gone."""
    return sorted(GenomeRow(*row) for row in rows_for(connection, _BY_ID, ids))


def in_blobs(connection: Connection, blob_ids: Iterable[int]) -> list[GenomeRow]:
    """In ascending id."""
    return sorted(GenomeRow(*row) for row in rows_for(connection, _BY_BLOB, blob_ids))


def members(connection: Connection, blob_ids: Iterable[int]) -> Iterator[tuple[int, int, int, str]]:
    """The blob, member number, id and name of each genome in these blobs, in no order."""
    return rows_for(connection, _MEMBERS, blob_ids)


def names_near(connection: Connection, name: str, count: int) -> list[str]:
    """The names that sort just before and after `name`."""
    column = genomes.c.name
    key = next(storable([name]), "")
    before = select(column).where(column < key).order_by(column.desc()).limit(count)
    after = select(column).where(column > key).order_by(column).limit(count)
    return [*connection.scalars(before), *connection.scalars(after)]


def totals_by_blob(connection: Connection) -> dict[int, Totals]:
    sums = (func.sum(genomes.c[field]) for field in Totals._fields[1:])
    statement = select(genomes.c.blob_id, func.count(), *sums).group_by(genomes.c.blob_id)
    return {blob_id: Totals(*map(int, totals)) for blob_id, *totals in connection.execute(statement)}


def add(connection: Connection, rows: Sequence[GenomeRow]) -> None:
    if rows:
        connection.execute(insert(genomes), [row._asdict() for row in rows])


def move(connection: Connection, moves: Sequence[Move], blob_id: int) -> None:
    if not moves:
        return
    changes = {field.removeprefix("new_"): bindparam(field) for field in Move._fields[2:]}  # type: ignore[var-annotated]
    statement = update(genomes).where(genomes.c.id == bindparam("genome")).values(blob_id=blob_id, **changes)
    connection.execute(statement, [one._asdict() for one in moves])
    blobs.release(connection, (one.source for one in moves))


def remove(connection: Connection, rows: Sequence[GenomeRow]) -> None:
    if rows:
        execute_for(connection, delete(genomes).where(genomes.c.id.in_(KEYS)), (row.id for row in rows))
        blobs.release(connection, (row.blob_id for row in rows))
        counters.note_removal(connection)
