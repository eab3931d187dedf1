"""Connections to a catalogue in a SQLite file, also in a folder where nothing can be written."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from genodb.errors import ConflictError, DamagedError, DiskFullError, GenodbError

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

    def close(self) -> None:
        idle, self._idle = self._idle, []
        with suppress(IndexError):
            while True:
                idle.pop().close()

    @contextmanager
    def connect(self) -> Iterator[sqlite3.Connection]:
        """What is not committed on leaving is rolled back."""
        try:
            with self._reading_only() if self._read_only else self._pooled() as connection:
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

    @contextmanager
    def _reading_only(self) -> Iterator[sqlite3.Connection]:
        with closing(_connect_read_only(self._path, self._wait_seconds)) as connection:
            yield connection
            if isinstance(connection, _UnlockedConnection) and connection.was_disturbed():
                raise ConflictError("the read-only catalogue changed while it was being read; try again")


class _UnlockedConnection(sqlite3.Connection):
    """A reader in WAL mode shares a `-shm` file with writers, and would have to create it.

    Where there is none, nobody is writing, so this takes no locks, and checks later that no writer has come.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._stamps = _stamps(path)
        # A log holds commits. In exclusive mode SQLite indexes it in memory, and `unix-none` locks nothing.
        logged = self._stamps[1][0] > 0
        options = "mode=ro&vfs=unix-none" if logged else "immutable=1"
        super().__init__(
            f"{path.as_uri()}?{options}", uri=True, isolation_level=None, check_same_thread=False
        )
        self.execute("PRAGMA locking_mode = EXCLUSIVE")

    def was_disturbed(self) -> bool:
        return _stamps(self._path) != self._stamps


def _connect_read_only(path: Path, timeout: float) -> sqlite3.Connection:
    """For one transaction, since an unlocked connection never sees later commits."""
    if Path(f"{path}-shm").exists():
        connection = sqlite3.connect(
            f"{path.as_uri()}?mode=ro", timeout, uri=True, isolation_level=None, check_same_thread=False
        )
        with suppress(sqlite3.OperationalError):  # as on a full disk
            connection.execute("PRAGMA schema_version").close()
            return connection
        connection.close()
    return _UnlockedConnection(path)


def _stamps(path: Path) -> list[tuple[int, int]]:
    """The size and time of the database, and of its log."""
    stamps = [(0, 0), (0, 0)]
    for number, file in enumerate((path, Path(f"{path}-wal"))):
        with suppress(FileNotFoundError):
            status = file.stat()
            stamps[number] = (status.st_size, status.st_mtime_ns if status.st_size else 0)
    return stamps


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
