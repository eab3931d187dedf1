"""Connections and transactions."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from functools import partial
from pathlib import Path
from typing import Any, Self

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, event, select, update
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from genodb._app.store.catalogue import postgres
from genodb._app.store.catalogue.read_only import UnlockedConnection, connect_read_only
from genodb._app.store.catalogue.schema import state
from genodb._app.store.catalogue.visibility import Limit, limit_engine
from genodb.errors import (
    BusyError,
    ConflictError,
    DamagedError,
    DiskFullError,
    GenodbError,
)

BUSY_SECONDS = 120
_RAISE_GENERATION = update(state).values(generation=state.c.generation + 1)


class Catalogue:
    """`location` is a SQLite file, or a PostgreSQL URL."""

    def __init__(self, location: Path | str, *, read_only: bool = False) -> None:
        self._engine = _create_engine(location, read_only)
        self.is_sqlite = self._engine.dialect.name == "sqlite"
        self._driver_error: type[Exception] = self._engine.dialect.loaded_dbapi.Error
        # SQLite's waiting writers poll, so those of one process queue here instead.
        self._writer = threading.Lock()
        self.limit: Limit | None = None

    def limited_to(self, limit: Limit) -> Self:
        """The same catalogue, in which only these cohorts and their genomes exist."""
        limited = copy(self)
        limited._engine, limited.limit = limit_engine(self._engine, limit), limit
        return limited

    def close(self) -> None:
        self._engine.dispose()

    def generation(self) -> int:
        """A number that rises with each change. Each search reads it, so it goes straight to the driver."""
        try:
            connection = self._engine.raw_connection()
            try:
                cursor = connection.cursor()
                cursor.execute("SELECT generation FROM state")
                return int(cursor.fetchall()[0][0])
            finally:
                connection.close()
        except (DBAPIError, PoolTimeoutError, self._driver_error):
            with self.read() as checked:  # SQLAlchemy replaces a lost connection, or explains the failure.
                return int(checked.execute(select(state.c.generation)).scalar_one())

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A transaction that sees one moment."""
        with self._connect() as connection:
            connection.exec_driver_sql(
                "BEGIN" if self.is_sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
            )
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction, durable on leaving, for what snapshots do not hold. Keep it short."""
        with self._writer, self._connect() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE" if self.is_sqlite else postgres.WRITERS_LOCK)
            yield connection
            connection.commit()

    @contextmanager
    def change(self) -> Iterator[Connection]:
        """A `write` of references, genomes, blobs, cohorts or metadata. One runs at a time, anywhere."""
        with self.write() as connection:
            connection.execute(_RAISE_GENERATION)
            yield connection

    def use_log(self) -> None:
        """Let readers go on beside a writer. The file remembers it."""
        self._run_on_sqlite("PRAGMA journal_mode = WAL")

    def rewrite(self) -> None:
        """Leave no trace of deleted rows: `secure_delete` misses copies left behind when pages split."""
        self._run_on_sqlite("VACUUM")

    def empty_log(self) -> None:
        self._run_on_sqlite("PRAGMA wal_checkpoint(TRUNCATE)")

    def size(self) -> int:
        if self.is_sqlite:
            query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        else:
            query = postgres.SIZE
        with self._connect() as connection:
            return int(connection.exec_driver_sql(query).scalar_one())

    def _run_on_sqlite(self, statement: str) -> None:
        if self.is_sqlite:
            with self._writer, self._connect() as connection:
                connection.exec_driver_sql(statement).close()

    @contextmanager
    def _connect(self) -> Iterator[Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
                driver = connection.connection.driver_connection
                if isinstance(driver, UnlockedConnection) and driver.was_disturbed():
                    raise ConflictError("the read-only catalogue changed while it was being read; try again")
        except DBAPIError as error:
            raise _explain(error) from error
        except PoolTimeoutError as error:
            raise BusyError("every connection to the catalogue is in use; try again") from error


def _create_engine(location: Path | str, read_only: bool) -> Engine:
    if isinstance(location, str):
        return postgres.open_engine(location, BUSY_SECONDS)
    if read_only:
        connect = partial(connect_read_only, location, BUSY_SECONDS)
        return create_engine("sqlite://", creator=connect, poolclass=NullPool, hide_parameters=True)
    # Without isolation_level=None, the driver begins transactions at moments of its own.
    arguments = {"timeout": BUSY_SECONDS, "isolation_level": None}
    url = URL.create("sqlite", database=str(location))
    engine = create_engine(url, connect_args=arguments, max_overflow=-1, hide_parameters=True)
    event.listen(engine, "connect", _configure_sqlite)
    return engine


def _configure_sqlite(connection: sqlite3.Connection, record: Any) -> None:
    for pragma in ("synchronous = FULL", "foreign_keys = ON", "secure_delete = ON"):
        connection.execute(f"PRAGMA {pragma}")


def _explain(error: DBAPIError) -> GenodbError:
    extended_code = getattr(error.orig, "sqlite_errorcode", 0)
    code = extended_code & 0xFF
    if extended_code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_SHMSIZE, sqlite3.SQLITE_IOERR_SHMOPEN):
        return DiskFullError("the catalogue's disk is full; free some space, and try again")
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        return DamagedError(f"the catalogue is damaged ({error.orig}); restore catalog.sqlite from a backup")
    if str(error.orig).startswith("no such table"):
        return GenodbError(
            "catalog.sqlite has lost its tables; if it was moved, start again with GENODB_DATABASE_URL"
        )
    remedy = {
        sqlite3.SQLITE_BUSY: "; another program holds it, so try again",
        sqlite3.SQLITE_READONLY: "; the data folder is read-only or its disk is full",
        sqlite3.SQLITE_CANTOPEN: "; the data folder must be writable",
    }.get(code, "")
    cause = str(error.orig).partition("\n")[0]  # PostgreSQL's further lines quote the data.
    return GenodbError(f"the catalogue failed: {cause}{remedy}")
