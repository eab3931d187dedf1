"""Connections to a catalogue in a SQLite file."""

import os
import sqlite3
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from genodb._app.runtime.disks import Disk, disk_of
from genodb._app.runtime.files import open_shared
from genodb._app.store.catalogue import seals
from genodb._app.store.catalogue.coding import damaged
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.read_only import Copies, has_log, reading_only
from genodb.errors import DiskFullError, GenodbError

if TYPE_CHECKING:
    from sqlalchemy import Engine

SIDE_FILES = ("-wal", "-shm", "-journal")
_MOST_IDLE = 8
_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6)  # seconds
_SIGNS_OF_DAMAGE = ("Could not decode to UTF-8", "unsupported file format")
# EXTRA also syncs the deletion of a journal. `fullfsync` counts on macOS, where a plain sync stops short.
_PRAGMAS = ("fullfsync = ON", "synchronous = EXTRA", "secure_delete = ON")


class LogInUseError(GenodbError):
    """The catalogue lies on a shared disk, and cannot leave WAL mode for now."""


class _Driver(sqlite3.Connection):
    keeps_seals = False


class SqliteFile:
    BEGIN_READING = "BEGIN"
    BEGIN_WRITING = "BEGIN IMMEDIATE"
    TABLES = "SELECT name FROM sqlite_master WHERE type = 'table'"
    SIZE = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"

    def __init__(self, path: Path, wait_seconds: int, read_only: bool, disk: Disk | None = None) -> None:
        self._path, self._wait_seconds, self._read_only = path.absolute(), wait_seconds, read_only
        self._disk = disk or disk_of(path)
        self._inode = 0  # of the file, once it has been opened
        self._idle: list[_Driver] = []
        self._copies: Copies | None = None

    def read_copies(self, prepare: Callable[[Path], None]) -> None:
        """From now on, read a temporary copy of this read-only file, after `prepare` has changed it."""
        self._copies = Copies(self._path, self._wait_seconds, self._disk, prepare)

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
            elif self._read_only:
                opened = reading_only(self._path, self._wait_seconds, self._disk)
            else:
                opened = self._pooled()
            with opened as connection:
                yield connection
        except sqlite3.Error as error:
            raise _explain(error) from error

    def begin_writing(self, driver: Any) -> None:
        driver.keeps_seals = driver.keeps_seals or seals.follow_writes(Connection(driver, True))
        driver.execute(self.BEGIN_WRITING)
        self._require_same_file()  # Or a commit that nobody will see could have blobs deleted.

    def set_up(self) -> tuple[str, ...]:
        """For a new file: small pages, since most tables fill only one; and a log, where one is safe."""
        log = ("PRAGMA journal_mode = WAL",) if self._disk is Disk.LOCAL else ()
        return "PRAGMA page_size = 1024", *log

    @contextmanager
    def engine(self) -> Iterator["Engine"]:
        """For Alembic. With foreign keys on, rebuilding a table would delete the rows that point to it."""
        from sqlalchemy import NullPool, create_engine
        from sqlalchemy.exc import DBAPIError

        try:
            yield create_engine("sqlite://", creator=lambda: self._open("OFF"), poolclass=NullPool)
        except DBAPIError as error:
            raise _explain(error.orig) from None

    def _open(self, foreign_keys: str) -> _Driver:
        if self._inode:
            self._require_same_file()
        else:
            with suppress(OSError):  # SQLite would make it 0644. Its other files follow this one.
                os.close(open_shared(self._path, os.O_CREAT | os.O_EXCL | os.O_WRONLY))
            if self._disk is not Disk.LOCAL and has_log(self._path):
                self._leave_log()
        # Without isolation_level=None, the driver begins transactions at moments of its own.
        connection = sqlite3.connect(
            self._path,
            timeout=self._wait_seconds,
            isolation_level=None,
            check_same_thread=False,
            factory=_Driver,
        )
        connection.create_function("crc32", 1, zlib.crc32)
        try:
            for pragma in (*_PRAGMAS, f"foreign_keys = {foreign_keys}"):
                connection.execute(f"PRAGMA {pragma}")
        except UnicodeDecodeError:  # in SQLite's message, which quotes the schema
            raise damaged("its schema is malformed") from None
        status = self._path.stat()
        self._inode = status.st_ino
        if status.st_gid != os.getegid():  # Without setgid on the folder, they would be in our own group.
            for suffix in ("-wal", "-shm"):
                with suppress(OSError):
                    os.chown(f"{self._path}{suffix}", -1, status.st_gid, follow_symlinks=False)
        return connection

    def _require_same_file(self) -> None:
        with suppress(FileNotFoundError):
            if self._path.stat().st_ino == self._inode:
                return
        raise GenodbError(
            f"{self._path} was deleted or replaced while this program had it open; start the program again, "
            "after `genodb recover` if it is lost, or with GENODB_DATABASE_URL if it was moved"
        )

    def _leave_log(self) -> None:
        """A log's index is shared memory, which two machines cannot share. Exclusive mode does without it."""
        for pause in _PAUSES:  # Many jobs may come at once, and SQLite does not wait here.
            try:
                with closing(sqlite3.connect(self._path, timeout=0, isolation_level=None)) as connection:
                    for pragma in ("locking_mode = EXCLUSIVE", *_PRAGMAS, "journal_mode = DELETE"):
                        connection.execute(f"PRAGMA {pragma}").close()
                with suppress(OSError):
                    os.unlink(f"{self._path}-shm")
                return
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                    raise
            time.sleep(pause * (0.5 + os.urandom(1)[0] / 256))
            if not has_log(self._path):
                return
        raise LogInUseError(
            f"{self._path.parent} is on a shared disk, and another program has its catalogue open in a mode "
            "that is safe on one machine only, so it can only be read here; stop that program, run any "
            "command here, and start it again"
        )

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
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB) or str(error).startswith(_SIGNS_OF_DAMAGE):
        return damaged(error)
    if str(error).startswith("no such table"):
        return GenodbError(
            "catalog.sqlite has lost its tables; if it was moved, start again with GENODB_DATABASE_URL"
        )
    remedy = {
        sqlite3.SQLITE_BUSY: "; another program holds it, so try again",
        sqlite3.SQLITE_READONLY: "; the data folder is read-only, or catalog.sqlite-wal and -shm "
        "are another user's: have that user stop genodb and make them writable",
        sqlite3.SQLITE_CANTOPEN: "; the data folder must be writable",
    }.get(code, "")
    return GenodbError(f"the catalogue failed: {error}{remedy}")
