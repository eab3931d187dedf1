"""Notices files that are damaged while they are mapped, after their chunks have passed.

Reading one that was cut short would even kill the process, with SIGBUS.
"""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Protocol
from weakref import WeakSet

from genodb.errors import DamagedError

LOOK_SECONDS = 0.02  # between looks at the files, each of which asks the system about all of them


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
