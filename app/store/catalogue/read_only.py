"""Reads a SQLite file in a folder where nothing can be written."""

import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from genodb.errors import ConflictError


@contextmanager
def reading_only(path: Path, timeout: float) -> Iterator[sqlite3.Connection]:
    with closing(_connect_read_only(path, timeout)) as connection:
        yield connection
        if isinstance(connection, _UnlockedConnection) and connection.was_disturbed():
            raise ConflictError("the read-only catalogue changed while it was being read; try again")


class Copies:
    """Stands in for a file with a prepared copy, and makes another whenever the file's owner has written."""

    def __init__(self, path: Path, timeout: float, prepare: Callable[[Path], None]) -> None:
        import tempfile

        self._path, self._timeout, self._prepare = path, timeout, prepare
        self._folder = tempfile.TemporaryDirectory(prefix="genodb-catalogue-")
        self._copy = Path(self._folder.name, "catalog.sqlite")
        self._state: object = None
        self._lock = threading.Lock()

    def close(self) -> None:
        self._folder.cleanup()

    def connect(self) -> closing[sqlite3.Connection]:
        with self._lock:
            with reading_only(self._path, self._timeout) as source:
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
            address = f"{self._copy.as_uri()}?immutable=1"
            return closing(sqlite3.connect(address, uri=True, isolation_level=None, check_same_thread=False))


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
