"""Reads a SQLite file in a folder where nothing can be written.

A reader of a database in WAL mode shares a `-shm` file with writers, and would have to create it. Where there
is none, nobody is writing, so the reader takes no locks, and checks afterwards that no writer has come.
"""

import sqlite3
from contextlib import suppress
from pathlib import Path


class UnlockedConnection(sqlite3.Connection):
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


def connect_read_only(path: Path, timeout: float) -> sqlite3.Connection:
    """For one transaction, since an unlocked connection never sees later commits."""
    if Path(f"{path}-shm").exists():
        connection = sqlite3.connect(
            f"{path.as_uri()}?mode=ro", timeout, uri=True, isolation_level=None, check_same_thread=False
        )
        with suppress(sqlite3.OperationalError):  # as on a full disk
            connection.execute("PRAGMA schema_version").close()
            return connection
        connection.close()
    return UnlockedConnection(path)


def _stamps(path: Path) -> list[tuple[int, int]]:
    """The size and time of the database, and of its log."""
    stamps = [(0, 0), (0, 0)]
    for number, file in enumerate((path, Path(f"{path}-wal"))):
        with suppress(FileNotFoundError):
            status = file.stat()
            stamps[number] = (status.st_size, status.st_mtime_ns if status.st_size else 0)
    return stamps
