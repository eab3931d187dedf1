"""How a caller watches and stops a long operation."""

import time
from collections.abc import Callable

from genodb.errors import DeadlineError

# Called with the stage, the work done in it, and its total where known. It may raise to stop the operation.
Progress = Callable[[str, int, int | None], None]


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
