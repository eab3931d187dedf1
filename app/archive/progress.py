"""How a caller watches and stops a long operation."""

import threading
import time

from genodb.errors import DeadlineError
from genodb.models.base import Progress, Readable

__all__ = ["NO_DEADLINE", "Deadline", "Meter", "Progress", "no_progress"]


def no_progress(stage: str, done: int, total: int | None) -> None:
    """For a caller that does not watch."""


class Deadline:
    """Stops work after `seconds`, or once any thread calls `cancel`. Work calls `check` often."""

    def __init__(self, seconds: float | None = None) -> None:
        self._seconds = seconds
        self._start = time.monotonic()
        self.cancelled = False

    def cancel(self) -> None:
        self.cancelled = True

    def check(self) -> None:
        if self.cancelled:
            raise DeadlineError("the work was cancelled")
        if self._seconds is not None and time.monotonic() - self._start > self._seconds:
            raise DeadlineError(
                f"the search passed its deadline of {self._seconds:g} s; lengthen the query, name a cohort, "
                "or raise GENODB_SEARCH_SECONDS"
            )


NO_DEADLINE = Deadline()


class Meter:
    """Sums the bytes of any number of streams, read on any threads."""

    def __init__(self, progress: Progress, total: int | None = None) -> None:
        self._progress = progress
        self._total = total
        self._done = 0
        self._lock = threading.Lock()
        self._abandoned = False

    def watch(self, source: Readable) -> Readable:
        return _Watched(source, self)

    def abandon(self) -> None:
        """Make each further read fail, so that threads leave their files at once."""
        self._abandoned = True

    def report(self, stage: str, done: int, total: int | None) -> None:
        """For work that follows the reading."""
        self._progress(stage, done, total)

    def count(self, size: int) -> None:
        if self._abandoned:
            raise DeadlineError("the work was cancelled")
        with self._lock:
            self._done += size
            self._progress("reading", self._done, self._total)


class _Watched:
    def __init__(self, source: Readable, meter: Meter) -> None:
        self._source = source
        self._meter = meter

    def read(self, size: int, /) -> bytes:
        piece = self._source.read(size)
        self._meter.count(len(piece))
        return piece
