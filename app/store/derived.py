"""Opens a file under index/, building it first if it is missing, unreadable or of another version."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from genodb._app.runtime.container import Container, DamagedFileError
from genodb._app.runtime.files import make_folder, open_shared, take_lock


def open_derived(path: Path, kind: bytes, version: int, build: Callable[[], None]) -> Container:
    with suppress(DamagedFileError):
        return Container(path, kind, version)
    make_folder(path.parent)
    lock_path = path.with_name(f"{path.name}.lock")
    with open(lock_path, "ab", opener=open_shared) as lock:
        take_lock(lock.fileno())
        try:
            with suppress(DamagedFileError):  # Whoever held the lock may have built it.
                return Container(path, kind, version)
            build()
            return Container(path, kind, version)
        finally:
            lock_path.unlink(missing_ok=True)  # At worst, two then build the same bytes.
