"""Copies whatever tables the schema has from one catalogue to another, on either database."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import xxhash
from sqlalchemy import Connection, Row, Table, delete, func, insert, select

from genodb._app.store.catalogue import schema
from genodb.errors import DamagedError

_ROWS_TOGETHER = 10_000


def copy_rows(source: Connection, target: Connection, *, leave: Collection[Table] = ()) -> None:
    """`target` has new tables. Ids are kept, and so is the counter that gives the next."""
    target.execute(delete(schema.state))
    for table in schema.metadata.sorted_tables:
        if table not in leave:
            for rows in _read(source, table):
                target.execute(insert(table), [row._asdict() for row in rows])


def continue_sequences(postgres: Connection) -> None:
    """For any key that the database numbers by itself."""
    for table in schema.metadata.sorted_tables:
        if (key := table.autoincrement_column) is not None:
            sequence = func.pg_get_serial_sequence(table.name, key.name)
            postgres.execute(select(func.setval(sequence, func.coalesce(func.max(key), 0) + 1, False)))


def compare_rows(source: Connection, target: Connection) -> dict[str, int]:
    """Reads both afresh, and gives the number of rows in each table."""
    counts = {}
    for table in schema.metadata.sorted_tables:
        counts[table.name], digest = _fingerprint(source, table)
        if _fingerprint(target, table) != (counts[table.name], digest):
            raise DamagedError(f"the copy of the table {table.name} differs, so the catalogue was not moved")
    return counts


def _fingerprint(connection: Connection, table: Table) -> tuple[int, int]:
    """A sum, so that the order of rows does not matter."""
    count = digest = 0
    for rows in _read(connection, table):
        count += len(rows)
        digest += sum(xxhash.xxh3_128_intdigest(ascii(tuple(row)).encode()) for row in rows)
    return count, digest


def _read(connection: Connection, table: Table) -> Iterator[Sequence[Row[Any]]]:
    with connection.execute(select(table), execution_options={"yield_per": _ROWS_TOGETHER}) as rows:
        yield from rows.partitions()
