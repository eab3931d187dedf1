"""Runs operations off the event loop, in one thread hop, and stops them when their client leaves."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext
from typing import Self, TypeVar

from fastapi import Request, Response
from pydantic_core import to_json
from starlette.types import Receive

from genodb._app.api.capacity import capacity_of
from genodb._app.archive.progress import Deadline
from genodb._app.runtime.parallel import thread_count
from genodb._app.runtime.pool import Pool
from genodb._app.runtime.process import limit_heaps
from genodb.models.base import Written

Result = TypeVar("Result")

# Most work ends sooner, and never pays for a task that watches its connection.
_WATCH_AFTER_SECONDS = 0.02


class Threads:
    """Uploads and upkeep have threads of their own, so that slow ones never hold up a search."""

    def __init__(self) -> None:
        limit_heaps(max(2, thread_count()))
        self.quick = Pool(32, "quick")
        self.slow = Pool(16, "slow")
        self.quick.start()
        self.slow.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.quick.shutdown(cancel_futures=True)
        self.slow.shutdown(cancel_futures=True)


def threads_of(request: Request) -> Threads:
    threads: Threads = request.scope["state"]["threads"]
    return threads


async def run(
    request: Request, work: Callable[[], Result], deadline: Deadline | None = None, *, slow: bool = False
) -> Result:
    """A `deadline` is cancelled when the client leaves. Give none to work that still reads the body."""
    threads = threads_of(request)
    pool: Executor = threads.slow if slow else threads.quick
    with capacity_of(request).long_requests if slow else nullcontext():
        future = asyncio.get_running_loop().run_in_executor(pool, work)
        if deadline is None:
            return await future
        with cancelling(deadline, request.receive):
            return await future


def reply_with(result: object, *, created: bool = False) -> Response:
    """A model or report as JSON, bytes that are JSON already, or 204 for None."""
    if isinstance(result, Written):
        result, created = result
    if result is None:
        return Response(status_code=204)
    body = result if isinstance(result, bytes) else to_json(result)
    return Response(body, 201 if created else 200, media_type="application/json")


@contextmanager
def cancelling(deadline: Deadline, receive: Receive) -> Iterator[None]:
    """Cancel `deadline` if the client leaves, or the block fails or is itself cancelled."""

    async def watch() -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        deadline.cancel()

    loop = asyncio.get_running_loop()
    watchers: list[asyncio.Task[None]] = []
    timer = loop.call_later(_WATCH_AFTER_SECONDS, lambda: watchers.append(loop.create_task(watch())))
    try:
        yield
    except BaseException:
        deadline.cancel()
        raise
    finally:
        timer.cancel()
        for watcher in watchers:
            watcher.cancel()
