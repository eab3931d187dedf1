"""Copies whatever tables the schema has from one catalogue to another, on either database."""

from collections.abc import Collection, Iterator
from typing import Any

import xxhash

from genodb._app.store.catalogue import schema
from genodb._app.store.catalogue.checking import require_whole
from genodb._app.store.catalogue.connection import Connection
from genodb.errors import DamagedError


def copy_rows(source: Connection, target: Connection, *, leave: Collection[str] = ()) -> None:
    """`target` has new tables. Ids are kept, and so is the counter that gives the next."""
    require_whole(source)
    target.execute("DELETE FROM state")
    for name, table in schema.TABLES.items():
        if name not in leave:
            target.insert(name, list(table.columns), _read(source, name))


def compare_rows(source: Connection, target: Connection) -> dict[str, int]:
    """Reads both afresh, and gives the number of rows in each table."""
    counts = {}
    for table in schema.TABLES:
        counts[table], digest = _fingerprint(source, table)
        if _fingerprint(target, table) != (counts[table], digest):
            raise DamagedError(f"the copy of the table {table} differs, so the catalogue was not moved")
    return counts


def _fingerprint(connection: Connection, table: str) -> tuple[int, int]:
    """A sum, so that the order of rows does not matter."""
    count = digest = 0
    for row in _read(connection, table):
        count, digest = count + 1, digest + xxhash.xxh3_128_intdigest(ascii(row).encode())
    return count, digest


def _read(connection: Connection, table: str) -> Iterator[list[Any]]:
    columns = schema.TABLES[table].columns
    flags = [kind == schema.FLAG for kind in columns.values()]  # SQLite gives them as numbers.
    for row in connection.stream(f"SELECT {', '.join(columns)} FROM {table}"):
        yield [bool(value) if flag else value for value, flag in zip(row, flags, strict=True)]
