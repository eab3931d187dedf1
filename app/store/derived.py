"""Opens a file under index/, building it first if it is missing, unreadable or of another version."""

import fcntl
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from genodb._app.runtime.container import Container, DamagedFileError


def open_derived(path: Path, kind: bytes, version: int, build: Callable[[], None]) -> Container:
    with suppress(DamagedFileError):
        return Container(path, kind, version)
    path.parent.mkdir(parents=True, exist_ok=True)
    lock_path = path.with_name(f"{path.name}.lock")
    with lock_path.open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        try:
            with suppress(DamagedFileError):  # Whoever held the lock may have built it.
                return Container(path, kind, version)
            build()
            return Container(path, kind, version)
        finally:
            lock_path.unlink(missing_ok=True)  # At worst, two then build the same bytes.
