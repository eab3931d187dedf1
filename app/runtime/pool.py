"""Threads for a process whose job may allow fewer than it asks for."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from contextvars import copy_context
from functools import partial
from typing import Any, TypeVar

from genodb._app.runtime.parallel import lacks_thread, no_thread

Result = TypeVar("Result")


class Pool(ThreadPoolExecutor):
    """Where no further thread can start, those that run do the work. With none, the caller does."""

    _started = _barren = False

    def start(self) -> None:
        """For a caller that must never do the work itself."""
        self.submit(int)
        if self._barren:
            raise no_thread()

    def submit(self, work: Callable[..., Result], /, *arguments: Any, **options: Any) -> Future[Result]:
        # A future of our own, since a `submit` that fails has queued the work, and gives none.
        future: Future[Result] = Future()
        task = partial(_fulfil, future, partial(copy_context().run, work, *arguments, **options))
        if not self._barren:
            try:
                super().submit(task).add_done_callback(lambda _: future.cancel())  # on shutdown
                self._started = True
            except RuntimeError as error:
                if not lacks_thread(error):
                    raise
                self._barren = not self._started
        if self._barren:
            task()
        return future


def require_threads(count: int) -> None:
    """Refuse now, plainly, what would later fail for want of them."""
    with ExitStack() as pools:
        for _ in range(count):
            pools.enter_context(Pool(1)).start()


def _fulfil(future: Future[Result], work: Callable[[], Result]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)
            del future, work  # The traceback holds this frame, and a cycle would keep files mapped.
