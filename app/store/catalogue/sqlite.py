"""Connections to a catalogue in a SQLite file."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from genodb._app.store.catalogue.read_only import Copies, reading_only
from genodb.errors import DamagedError, DiskFullError, GenodbError

if TYPE_CHECKING:
    from sqlalchemy import Engine

_MOST_IDLE = 8


class SqliteFile:
    BEGIN_READING = "BEGIN"
    BEGIN_WRITING = "BEGIN IMMEDIATE"
    TABLES = "SELECT name FROM sqlite_master WHERE type = 'table'"
    SIZE = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"

    def __init__(self, path: Path, wait_seconds: int, read_only: bool) -> None:
        self._path, self._wait_seconds, self._read_only = path, wait_seconds, read_only
        self._idle: list[sqlite3.Connection] = []
        self._copies: Copies | None = None

    def read_copies(self, prepare: Callable[[Path], None]) -> None:
        """From now on, read a temporary copy of this read-only file, after `prepare` has changed it."""
        self._copies = Copies(self._path, self._wait_seconds, prepare)

    def close(self) -> None:
        if self._copies:
            self._copies.close()
        idle, self._idle = self._idle, []
        with suppress(IndexError):
            while True:
                idle.pop().close()

    @contextmanager
    def connect(self) -> Iterator[sqlite3.Connection]:
        """What is not committed on leaving is rolled back."""
        opened: AbstractContextManager[sqlite3.Connection]
        try:
            if self._copies:
                opened = self._copies.connect()
            else:
                opened = reading_only(self._path, self._wait_seconds) if self._read_only else self._pooled()
            with opened as connection:
                yield connection
        except sqlite3.Error as error:
            raise _explain(error) from error

    @contextmanager
    def engine(self) -> Iterator["Engine"]:
        """For Alembic. With foreign keys on, rebuilding a table would delete the rows that point to it."""
        from sqlalchemy import NullPool, create_engine
        from sqlalchemy.exc import DBAPIError

        try:
            yield create_engine("sqlite://", creator=lambda: self._open("OFF"), poolclass=NullPool)
        except DBAPIError as error:
            raise _explain(error.orig) from None

    def _open(self, foreign_keys: str) -> sqlite3.Connection:
        # Without isolation_level=None, the driver begins transactions at moments of its own.
        connection = sqlite3.connect(
            self._path, self._wait_seconds, isolation_level=None, check_same_thread=False
        )
        for pragma in ("synchronous = FULL", f"foreign_keys = {foreign_keys}", "secure_delete = ON"):
            connection.execute(f"PRAGMA {pragma}")
        return connection

    @contextmanager
    def _pooled(self) -> Iterator[sqlite3.Connection]:
        idle = self._idle
        try:
            connection = idle.pop()
        except IndexError:
            connection = self._open("ON")
        try:
            yield connection
        finally:
            with suppress(sqlite3.Error):
                connection.rollback()
            if idle is self._idle and len(idle) < _MOST_IDLE and not connection.in_transaction:
                idle.append(connection)
            else:
                connection.close()


def _explain(error: BaseException | None) -> GenodbError:
    extended_code = getattr(error, "sqlite_errorcode", 0)
    code = extended_code & 0xFF
    if extended_code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_SHMSIZE, sqlite3.SQLITE_IOERR_SHMOPEN):
        return DiskFullError("the catalogue's disk is full; free some space, and try again")
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        return DamagedError(f"the catalogue is damaged ({error}); restore catalog.sqlite from a backup")
    if str(error).startswith("no such table"):
        return GenodbError(
            "catalog.sqlite has lost its tables; if it was moved, start again with GENODB_DATABASE_URL"
        )
    remedy = {
        sqlite3.SQLITE_BUSY: "; another program holds it, so try again",
        sqlite3.SQLITE_READONLY: "; the data folder is read-only or its disk is full",
        sqlite3.SQLITE_CANTOPEN: "; the data folder must be writable",
    }.get(code, "")
    return GenodbError(f"the catalogue failed: {error}{remedy}")
