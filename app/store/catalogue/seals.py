"""Checksums of a SQLite catalogue, which has none of its own. PostgreSQL has them for its pages.

A table's seal is the sum of its rows' CRCs. So a write adjusts it by the rows that it touches, and no later
write hides a damaged row. Triggers do the adjusting, so no statement can forget it. They are temporary: they
slow no opening, and what another program writes counts as damage.

Metadata has a seal for each column and page of genomes, so that a request checks little more than it reads.
"""

from collections.abc import Iterable

from genodb._app.store.catalogue import schema
from genodb._app.store.catalogue.coding import damaged
from genodb._app.store.catalogue.connection import Connection

_COLUMNS = {name: list(table.columns) for name, table in schema.TABLES.items()}
_COLUMNS |= {"alembic_version": ["version_num"], "sqlite_master": ["type", "name", "tbl_name", "sql"]}
SEALED = tuple(_COLUMNS)
_CELLS, _PAGE_BITS = "metadata_values", 6
_BY_FIRST_WORDS = "name >= ? AND name < ? || '!'"  # which sorts right after a space


def renew(connection: Connection) -> None:
    """Take the tables as they are for right."""
    connection.execute("DROP TABLE IF EXISTS seals")
    connection.execute("CREATE TABLE seals (name TEXT PRIMARY KEY, total BIGINT NOT NULL) WITHOUT ROWID")
    for table in SEALED:
        connection.insert("seals", ("name", "total"), _totals(connection, table).items())


def follow_writes(connection: Connection) -> bool:
    """Once for each connection, outside a transaction. False while there are no seals to keep."""
    if not connection.value("SELECT count(*) FROM sqlite_master WHERE name = 'seals'"):
        return False
    connection.execute("PRAGMA recursive_triggers = ON")  # for the rows that REPLACE deletes
    for table in schema.TABLES:
        new, old = (
            f"INSERT INTO seals VALUES ({_name(table, row)}, {sign}{_crc(table, row)}) "
            "ON CONFLICT (name) DO UPDATE SET total = total + excluded.total;"
            for sign, row in (("+", "new."), ("-", "old."))
        )
        for event, change in ("INSERT", new), ("DELETE", old), ("UPDATE", f"{new} {old}"):
            connection.execute(
                f"CREATE TEMP TRIGGER IF NOT EXISTS seal_{table}_{event} AFTER {event} ON main.{table} "
                f"BEGIN {change} END"
            )
    return True


def is_whole(connection: Connection, table: str) -> bool:
    return _sealed(connection, table) == _totals(connection, table)


def sound_cells(connection: Connection) -> list[tuple[int, int, str]]:
    """The column, genome and value of each row of metadata whose seal holds."""
    sound = {name for name, _ in _sealed(connection, _CELLS).items() & _totals(connection, _CELLS).items()}
    # As bytes, since the driver would stop at a damaged text.
    query = f"SELECT {_name(_CELLS)}, column_id, genome_id, CAST(value AS BLOB) FROM {_CELLS} NOT INDEXED"
    return [(row[1], row[2], row[3].decode()) for row in connection.rows(query) if row[0] in sound]


def require_tables(connection: Connection, *tables: str) -> None:
    """For small tables, before they are read."""
    for table in tables if connection.is_sqlite else ():
        _require(is_whole(connection.unlimited(), table), table)


def require_column(connection: Connection, column_id: int) -> None:
    """Of metadata."""
    if connection.is_sqlite:
        sealed = f"SELECT sum(total) FROM seals WHERE {_BY_FIRST_WORDS}"
        found = f"SELECT sum({_crc(_CELLS)}) FROM {_CELLS} WHERE column_id = ?"
        _require(_agree(connection, sealed, found, *[f"{_CELLS} {column_id}"] * 2, column_id), _CELLS)


def require_cells(connection: Connection, genome_ids: Iterable[int]) -> None:
    """All the metadata of these genomes."""
    require_tables(connection, "metadata_columns")
    sealed = f"""SELECT sum(total) FROM metadata_columns CROSS JOIN seals
        WHERE seals.name = '{_CELLS} ' || id || ' ' || ?"""
    found = f"""SELECT sum({_crc(_CELLS)}) FROM metadata_columns CROSS JOIN {_CELLS}
        WHERE column_id = id AND genome_id >= ? AND genome_id < ?"""
    for page in {one >> _PAGE_BITS for one in genome_ids} if connection.is_sqlite else ():
        _require(
            _agree(connection, sealed, found, page, page << _PAGE_BITS, (page + 1) << _PAGE_BITS), _CELLS
        )


def _agree(connection: Connection, sealed: str, found: str, *values: object) -> bool:
    query = f"SELECT coalesce(({sealed}), 0) = coalesce(({found}), 0)"
    return bool(connection.unlimited().value(query, *values))


def _require(is_sound: bool, table: str) -> None:
    if not is_sound:
        raise damaged(f"the table {table} fails its checksum")


def _sealed(connection: Connection, table: str) -> dict[str, int]:
    query = f"SELECT name, total FROM seals WHERE {_BY_FIRST_WORDS} AND total IS NOT 0"
    return dict(connection.rows(query, table, table))


def _totals(connection: Connection, table: str) -> dict[str, int]:
    query = f"SELECT {_name(table)}, sum({_crc(table)}) FROM {table} NOT INDEXED"
    rows = connection.rows(f"{query} GROUP BY 1" if table == _CELLS else query)
    return {name: total for name, total in rows if total}


def _name(table: str, row: str = "") -> str:
    """That of a row's seal."""
    if table == _CELLS:
        return f"'{table} ' || {row}column_id || ' ' || ({row}genome_id >> {_PAGE_BITS})"
    return f"'{table}'"


def _crc(table: str, row: str = "") -> str:
    """`quote` ends a text at a NUL, so its length in bytes counts too."""
    kinds = schema.TABLES[table].columns if table in schema.TABLES else {}
    values = [f"quote({row}{column})" for column in _COLUMNS[table]]
    values += [f"quote(length(CAST({row}{one} AS BLOB)))" for one in kinds if kinds[one].startswith("TEXT")]
    text = " || ',' || ".join(values)
    return f"crc32(CAST({text} AS BLOB))"
