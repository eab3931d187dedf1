"""Reports how much of its input an operation has read."""

import threading

from app.formats.streams import Readable
from app.operations.control import Progress
from genodb.errors import DeadlineError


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

    def report(self, stage: str, done: int, total: int) -> None:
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
