"""Checksums of a SQLite catalogue, which has none of its own. PostgreSQL has them for its pages.

A table's seal is the sum of its rows' CRCs. So a write adjusts it by the rows that it touches, a read pays
nothing, and no later write hides a damaged row. Triggers do the adjusting, so no statement can forget it.
They are temporary: they slow no opening, and what another program writes counts as damage.
"""

from genodb._app.store.catalogue import schema
from genodb._app.store.catalogue.connection import Connection

_COLUMNS = {name: list(table.columns) for name, table in schema.TABLES.items()}
_COLUMNS |= {"alembic_version": ["version_num"], "sqlite_master": ["type", "name", "tbl_name", "sql"]}
SEALED = tuple(_COLUMNS)


def renew(connection: Connection) -> None:
    """Take the tables as they are for right."""
    connection.execute("DROP TABLE IF EXISTS seals")
    connection.execute("CREATE TABLE seals (name TEXT PRIMARY KEY, total BIGINT NOT NULL) WITHOUT ROWID")
    connection.insert("seals", ("name", "total"), [(table, _total(connection, table)) for table in SEALED])


def follow_writes(connection: Connection) -> bool:
    """Once for each connection, outside a transaction. False while there are no seals to keep."""
    if not connection.value("SELECT count(*) FROM sqlite_master WHERE name = 'seals'"):
        return False
    connection.execute("PRAGMA recursive_triggers = ON")  # for the rows that REPLACE deletes
    for table in schema.TABLES:
        new, old = f"+ {_crc(table, 'new.')}", f"- {_crc(table, 'old.')}"
        for event, change in ("INSERT", new), ("DELETE", old), ("UPDATE", f"{new} {old}"):
            connection.execute(
                f"CREATE TEMP TRIGGER IF NOT EXISTS seal_{table}_{event} AFTER {event} ON main.{table} "
                f"BEGIN UPDATE seals SET total = total {change} WHERE name = '{table}'; END"
            )
    return True


def is_whole(connection: Connection, table: str) -> bool:
    return bool(
        connection.value("SELECT total FROM seals WHERE name = ?", table) == _total(connection, table)
    )


def _total(connection: Connection, table: str) -> int:
    return int(connection.value(f"SELECT sum({_crc(table)}) FROM {table} NOT INDEXED") or 0)


def _crc(table: str, row: str = "") -> str:
    """`quote` ends a text at a NUL, so its length in bytes counts too."""
    kinds = schema.TABLES[table].columns if table in schema.TABLES else {}
    values = [f"quote({row}{column})" for column in _COLUMNS[table]]
    values += [f"quote(length(CAST({row}{one} AS BLOB)))" for one in kinds if kinds[one].startswith("TEXT")]
    text = " || ',' || ".join(values)
    return f"crc32(CAST({text} AS BLOB))"
