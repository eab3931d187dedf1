"""Runs a long operation within its request, or as a job for `Prefer: respond-async` (RFC 7240)."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Annotated, Any, TypeVar

from fastapi import Header, Request, Response
from pydantic_core import to_json

from genodb._app.api.access import archive_of
from genodb._app.api.bodies import Body, Spool
from genodb._app.api.work import reply_with, run
from genodb._app.archive.jobs import Jobs
from genodb._app.archive.progress import Deadline, Progress, no_progress
from genodb._app.formats.streams import Readable
from genodb.models import Added, Job

Result = TypeVar("Result")
Received = TypeVar("Received")

Prefer = Annotated[str, Header(description="`respond-async` asks for 202 and a job.")]
ACCEPTED: dict[int | str, dict[str, Any]] = {
    202: {"model": Job, "description": "A job has started. Location has its address."}
}


async def run_long(request: Request, prefer: str, kind: str, work: Callable[[Progress], object]) -> Response:
    """For work with no body. Unless it is a job, it stops when its client leaves."""
    if _wants_job(prefer):
        return await run(request, lambda: _start_job(request, kind, work))
    deadline = Deadline()
    return await run(request, lambda: reply_with(work(lambda *_: deadline.check())), deadline, slow=True)


async def run_upload(
    request: Request, prefer: str, kind: str, store: Callable[[Readable, Progress], Added]
) -> Response:
    """For one file, which is stored as it arrives. Only a job's has to wait on disk."""
    if _wants_job(prefer):
        return await run_spooled(request, prefer, kind, Spool.take, store, _reply_added)
    with Body(request) as body:
        return await run(request, lambda: _reply_added(store(body, no_progress)), slow=True)


async def run_spooled(
    request: Request,
    prefer: str,
    kind: str,
    receive: Callable[[Spool, Body], Received],
    work: Callable[[Received, Progress], Result],
    reply: Callable[[Result], Response],
) -> Response:
    """`work` begins only once the whole body has arrived, so an abandoned request changes nothing."""

    def perform() -> Response:
        with ExitStack() as cleanup:
            spool = cleanup.enter_context(closing(Spool(request)))
            received = receive(spool, body)

            def work_and_close(progress: Progress) -> Result:
                with closing(spool):
                    return work(received, progress)

            if not _wants_job(prefer):
                return reply(work_and_close(no_progress))
            accepted = _start_job(request, kind, work_and_close)
            cleanup.pop_all()
            return accepted

    with Body(request) as body:
        return await run(request, perform, slow=True)


def _wants_job(prefer: str) -> bool:
    return any(choice.partition(";")[0].strip().lower() == "respond-async" for choice in prefer.split(","))


def _start_job(request: Request, kind: str, work: Callable[[Progress], object]) -> Response:
    jobs: Jobs = request.scope["state"]["jobs"]
    job = jobs.within(archive_of(request)).start(kind, work)
    headers = {"Location": f"/v1/jobs/{job.id}", "Preference-Applied": "respond-async"}
    return Response(to_json(job), 202, headers, "application/json")


def _reply_added(added: Added) -> Response:
    return reply_with(added, created=added.created)
