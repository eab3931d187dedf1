"""File locks. The system releases them when their process dies, however it dies."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Self

from genodb._app.runtime.files import make_folder, open_shared, take_lock

CLAIM_SUFFIX = ".claim"


@contextmanager
def locked(path: Path, *, shared: bool = False, wait: bool = True) -> Iterator[bool]:
    """Gives whether the lock was taken, which with `wait` it always is. Threads exclude each other too."""
    flags = os.O_CREAT | (os.O_RDONLY if shared else os.O_RDWR)
    try:
        descriptor = open_shared(path, flags)
    except FileNotFoundError:
        make_folder(path.parent)
        descriptor = open_shared(path, flags)
    try:
        yield take_lock(descriptor, shared=shared, wait=wait)
    finally:
        os.close(descriptor)


class Claim(ABC):
    """Shows that a writer lives. The files that it names start with its token.

    A claim that is there but not locked marks what a dead writer may have left.
    """

    def __init__(self) -> None:
        self.token = os.urandom(12).hex()
        self._numbers = count()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.release()

    def name_file(self) -> str:
        return f"{self.token}-{next(self._numbers)}"

    def note_committed(self, file: str) -> None:  # noqa: B027
        """So that it is kept even where an older or damaged catalogue does not list it."""

    @abstractmethod
    def release(self, *, tidy: bool = True) -> None:
        """Unless all is `tidy`, the claim stays, so that a later writer clears up."""


class FileClaim(Claim):
    def __init__(self, folder: Path) -> None:
        make_folder(folder)
        while True:
            super().__init__()
            self._path = folder / f"{self.token}{CLAIM_SUFFIX}"
            self._descriptor = open_shared(self._path, os.O_CREAT | os.O_EXCL | os.O_RDWR)
            take_lock(self._descriptor)
            if os.fstat(self._descriptor).st_nlink:
                return
            os.close(self._descriptor)  # It was cleared as dead, just before it was locked.

    def note_committed(self, file: str) -> None:
        with suppress(OSError):  # The commit stands.
            os.write(self._descriptor, f"{file}\n".encode())

    def release(self, *, tidy: bool = True) -> None:
        try:
            if tidy:
                self._path.unlink(missing_ok=True)
        finally:
            os.close(self._descriptor)


def token_of(file: str) -> str:
    return file.partition("-")[0]


@contextmanager
def probe_claim(folder: Path, token: str) -> Iterator[bool]:
    """Gives whether the claim's writer lives. If not, no writer can take the claim within the block."""
    try:
        descriptor = os.open(folder / f"{token}{CLAIM_SUFFIX}", os.O_RDONLY)
    except (FileNotFoundError, PermissionError) as error:
        yield isinstance(error, PermissionError)  # Another user's private claim gives no evidence.
        return
    try:
        yield not take_lock(descriptor, shared=True, wait=False)
    finally:
        os.close(descriptor)
