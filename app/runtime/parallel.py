"""Runs kernels, which release the GIL, on all cores."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from itertools import chain, islice
from typing import TYPE_CHECKING, TypeVar

from genodb._app.runtime.limits import core_limit, memory_limit
from genodb.errors import BusyError

if TYPE_CHECKING:
    from concurrent.futures import Future

Item = TypeVar("Item")
Result = TypeVar("Result")

SMALL_GENOME = 128 << 10  # bases, or bytes of text
BYTES_A_THREAD = 128 << 20  # for its stack, its heap and the frames that it has in hand


def thread_count() -> int:
    """GENODB_THREADS, or the cores that this process may use and has memory for."""
    setting = os.environ.get("GENODB_THREADS", "")
    if setting.isdecimal() and int(setting) > 0:
        return int(setting)
    return max(1, min(core_limit(), memory_limit() // BYTES_A_THREAD))


def lacks_thread(error: BaseException) -> bool:
    return isinstance(error, RuntimeError) and "can't start new thread" in str(error)


def no_thread() -> BusyError:
    return BusyError(
        "cannot start a thread, for the job's limit on processes or memory; "
        "raise `ulimit -u` and `ulimit -v`, or ask the cluster for more"
    )


def threads_for(size: int, genomes: int = 1) -> int:
    """For work that goes genome by genome. On small ones, threads lose more to the GIL than they gain."""
    return 1 if size < SMALL_GENOME * genomes else thread_count()


def ordered_map(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int | None = None
) -> Generator[Result]:
    """Like `map`, on threads. It reads only a little ahead, so memory does not grow with `items`."""
    threads = threads or thread_count()
    remaining = iter(items)
    first = list(islice(remaining, 2))
    if threads == 1 or len(first) < 2:
        yield from map(work, chain(first, remaining))
        return
    from genodb._app.runtime.pool import Pool  # A short command starts sooner without.

    pending: deque[Future[Result]] = deque()
    pool = Pool(threads)
    try:
        pending.extend(pool.submit(work, item) for item in first)
        first.clear()
        for item in remaining:
            pending.append(pool.submit(work, item))
            if len(pending) > threads + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def ahead(items: Iterable[Item], threads: int, batch: int = 4) -> Generator[Item]:
    """The same items, produced by another thread while the caller works on the last few."""
    if threads == 1:
        yield from items
        return
    from genodb._app.runtime.pool import Pool

    remaining = iter(items)
    with Pool(1) as pool:
        coming = pool.submit(lambda: list(islice(remaining, batch)))
        while ready := coming.result():
            coming = pool.submit(lambda: list(islice(remaining, batch)))
            yield from ready
