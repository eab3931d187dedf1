"""Reads a SQLite file in a folder where nothing can be written."""

import fcntl
import os
import sqlite3
import struct
import threading
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import lru_cache
from pathlib import Path

from genodb._app.runtime.disks import Disk
from genodb.errors import ConflictError

_SHARED_BYTES = (1 << 30) + 2, 510  # which each connection locks: the "lock-byte page" of SQLite's format
# Closing any descriptor of a file would drop all of SQLite's locks on it, so these are used again instead.
_spare_descriptors: defaultdict[tuple[int, ...], list[int]] = defaultdict(list)


@contextmanager
def reading_only(path: Path, timeout: float, disk: Disk) -> Iterator[sqlite3.Connection]:
    """For one transaction. It makes no file, since the catalogue's owner could not write to it."""
    with ExitStack() as held:
        logs = has_log(path)
        if logs and disk is Disk.LOCAL:
            held.enter_context(_keeping_log(path))
        connection = _connect_with_locks(path, timeout, disk, logs) or _UnlockedConnection(path)
        held.enter_context(closing(connection))
        if isinstance(connection, _UnlockedConnection):
            held.callback(connection.require_undisturbed)  # which also explains an error in between
        yield connection


def has_log(path: Path) -> bool:
    """Whether the file is in WAL mode. Asking SQLite in the usual way would open the log."""
    return _has_log(path, _stamps(path)[0])


@lru_cache(16)
def _has_log(path: Path, stamp: object) -> bool:
    with closing(_connect(path, "mode=ro&nolock=1")) as connection:
        try:
            connection.execute("PRAGMA schema_version").close()
        except sqlite3.DatabaseError as error:
            return error.sqlite_errorcode == sqlite3.SQLITE_CANTOPEN  # A log needs locks.
    return False


@contextmanager
def _keeping_log(path: Path) -> Iterator[None]:
    """Counts as a connection. So no writer is the last to close, which would delete the log."""
    if not hasattr(fcntl, "F_OFD_SETLKW"):
        yield
        return
    status = path.stat()
    spare = _spare_descriptors[os.getpid(), status.st_dev, status.st_ino]
    try:
        descriptor = spare.pop()
    except IndexError:
        descriptor = os.open(path, os.O_RDONLY)

    def lock(kind: int) -> None:
        with suppress(OSError):  # The stamps still show a writer.
            fcntl.fcntl(descriptor, fcntl.F_OFD_SETLKW, struct.pack("hhqqi4x", kind, 0, *_SHARED_BYTES, 0))

    try:
        lock(fcntl.F_RDLCK)
        yield
    finally:
        lock(fcntl.F_UNLCK)
        spare.append(descriptor)


class Copies:
    """Stands in for a file with a prepared copy, and makes another whenever the file's owner has written."""

    def __init__(self, path: Path, timeout: float, disk: Disk, prepare: Callable[[Path], None]) -> None:
        import tempfile

        self._path, self._timeout, self._disk, self._prepare = path, timeout, disk, prepare
        self._folder = tempfile.TemporaryDirectory(prefix="genodb-catalogue-")
        self._copy = Path(self._folder.name, "catalog.sqlite")
        self._state: object = None
        self._lock = threading.Lock()

    def close(self) -> None:
        self._folder.cleanup()

    def connect(self) -> closing[sqlite3.Connection]:
        with self._lock:
            with reading_only(self._path, self._timeout, self._disk) as source:
                # A commit reaches the log before it counts, so the files' stamps alone could miss one.
                state = _stamps(self._path), source.execute("SELECT * FROM state").fetchall()
                draft = self._copy.with_name("draft")
                if stale := state != self._state:
                    with closing(sqlite3.connect(draft)) as target:
                        source.backup(target)
            if stale:
                self._prepare(draft)
                draft.replace(self._copy)  # Those who have the last one open read on in it.
                self._state = state
            return closing(_connect(self._copy, "immutable=1"))


class _UnlockedConnection(sqlite3.Connection):
    """A reader in WAL mode shares a `-shm` file with writers, and would have to create it.

    Where there is none to share, this takes no locks, and checks later that what it read has not changed.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        stamps = _stamps(path)
        # A log holds commits. In exclusive mode SQLite indexes it in memory, and `unix-none` locks nothing.
        logged = stamps[1][0] > 0
        self._stamps = stamps if logged else stamps[:1]
        if os.path.exists(f"{path}-journal"):
            raise ConflictError(
                "the read-only catalogue is being changed; try again, "
                "or if its writer has died, run any command as a user who can write"
            )
        options = "mode=ro&vfs=unix-none" if logged else "immutable=1"
        super().__init__(
            f"{path.as_uri()}?{options}", uri=True, isolation_level=None, check_same_thread=False
        )
        self.execute("PRAGMA locking_mode = EXCLUSIVE")
        self.create_function("crc32", 1, zlib.crc32)

    def require_undisturbed(self) -> None:
        if _stamps(self._path)[: len(self._stamps)] != self._stamps:
            raise ConflictError("the read-only catalogue changed while it was being read; try again")


def _connect_with_locks(path: Path, timeout: float, disk: Disk, logs: bool) -> sqlite3.Connection | None:
    if not logs:
        return None if disk is Disk.LOCKLESS else _connect(path, "mode=ro", timeout)
    if disk is Disk.LOCAL and os.path.exists(f"{path}-shm") and os.path.exists(f"{path}-wal"):
        connection = _connect(path, "mode=ro", timeout)
        with suppress(sqlite3.OperationalError):  # as on a full disk
            connection.execute("PRAGMA schema_version").close()
            return connection
        connection.close()
    return None


def _connect(path: Path, options: str, timeout: float = 0) -> sqlite3.Connection:
    address = f"{path.absolute().as_uri()}?{options}"
    connection = sqlite3.connect(
        address, timeout=timeout, uri=True, isolation_level=None, check_same_thread=False
    )
    connection.create_function("crc32", 1, zlib.crc32)
    return connection


def _stamps(path: Path) -> list[tuple[int, int]]:
    """The size and time of the database, and of its log."""
    stamps = [(0, 0), (0, 0)]
    for number, file in enumerate((path, Path(f"{path}-wal"))):
        with suppress(FileNotFoundError):
            status = file.stat()
            stamps[number] = (status.st_size, status.st_mtime_ns if status.st_size else 0)
    return stamps
