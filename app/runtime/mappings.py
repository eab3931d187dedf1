"""Notices files that are damaged while they are mapped, after their chunks have passed.

Reading one that was cut short gives zeros in genodb's own processes, and SIGBUS in any other.
"""

import threading
import time
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Protocol, TypeVar
from weakref import WeakSet

from genodb._app.runtime._guard import cuts, find_cuts
from genodb.errors import DamagedError

LOOK_SECONDS = 0.02  # between looks at the files, each of which asks the system about all of them
Result = TypeVar("Result")
_cuts_before: ContextVar[int] = ContextVar("cuts_before")  # the work in hand began


class CutError(DamagedError):
    """The work may have read zeros in place of a file. It need not have, so it is worth repeating."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path.name} was cut off while it was open; try again, and run `genodb verify`")
        self.path = path


def cuts_before() -> int:
    """For `require_uncut`: how many cuts came before the work in hand, or else before now."""
    return find_cuts() if (before := _cuts_before.get(None)) is None else before


def require_uncut(before: int | None = None) -> None:
    """Call before a result is given or stored."""
    before = _cuts_before.get(None) if before is None else before
    if before is not None and find_cuts() > before:
        raise CutError(cuts[before])


def run_uncut(work: Callable[[], Result], before: int) -> Result:
    """A cut voids its result, and explains its error."""
    token = _cuts_before.set(before)
    try:
        return work()
    finally:
        _cuts_before.reset(token)
        require_uncut(before)


class Mapped(Protocol):
    def recheck(self) -> None: ...


class Mappings:
    def __init__(self) -> None:
        self._files: WeakSet[Mapped] = WeakSet()
        self._lock = threading.Lock()
        self._looked_at = 0.0
        self.damaged = 0  # how many files have been found so

    def add(self, file: Mapped) -> None:
        with self._lock:
            self._files.add(file)

    def any_damaged_since(self, damaged: int) -> bool:
        """Takes an earlier value of `self.damaged`."""
        with self._lock:
            if time.monotonic() - self._looked_at >= LOOK_SECONDS:
                for file in list(self._files):
                    try:
                        file.recheck()
                    except DamagedError:
                        self._files.remove(file)
                        self.damaged += 1
                self._looked_at = time.monotonic()
            return self.damaged != damaged

    def watch(self, files: Sequence[Mapped]) -> Callable[[], None]:
        """A check for long work to call often, which raises if one of these files has been damaged."""
        damaged = -1

        def check() -> None:
            nonlocal damaged
            if self.any_damaged_since(damaged):
                damaged = self.damaged
                for file in files:
                    file.recheck()

        return check


mappings = Mappings()  # of this process
