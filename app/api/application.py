"""Puts the routes together, and holds what a server process keeps open."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager, suppress
from typing import Any

from fastapi import FastAPI

import genodb
from genodb._app.api.access import AccessGuard, Policy, allow_origins
from genodb._app.api.capacity import Capacity
from genodb._app.api.examples import describe_examples
from genodb._app.api.messages import Semantics
from genodb._app.api.monitoring import Observer
from genodb._app.api.permissions import describe_tokens
from genodb._app.api.problems import handle_errors
from genodb._app.api.routes import files, page, refget, requests, upkeep, uploads
from genodb._app.api.work import Threads
from genodb._app.archive.archive import Archive
from genodb._app.archive.jobs import Jobs
from genodb._app.archive.settings import Settings
from genodb._app.operations.access.keyring import Keyring
from genodb._app.operations.upkeep.background import BackgroundCompactor
from genodb._app.runtime.pool import Pool
from genodb._app.runtime.process import take_over_process
from genodb.errors import NotFoundError

log = logging.getLogger("genodb")

# Routes are tried in this order, so the quickest come first.
ROUTERS = [
    *requests.QUICKEST,
    files.router,
    refget.router,
    uploads.router,
    *requests.OTHERS,
    upkeep.router,
    page.router,
]


def create_application(
    settings: Settings, policy: Policy, on_ready: Callable[[], object] = lambda: None
) -> FastAPI:
    @asynccontextmanager
    async def lifespan(application: FastAPI) -> AsyncIterator[dict[str, Any]]:
        resources, errands = ExitStack(), Pool(4, "errand")
        errands.start()
        asyncio.get_running_loop().set_default_executor(errands)
        try:
            state = _open(settings, resources)
            on_ready()
            yield state
        finally:
            # Threads that are ending may still need the event loop.
            await asyncio.to_thread(resources.close)

    application = FastAPI(
        title="genodb",
        version=genodb.__version__,
        summary="A genome archive that is also an index.",
        description="Positions are 0-based and end-exclusive, on the forward strand. Names may hold slashes.",
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        telemetry={"tracing": False, "metrics": False, "logs": False},  # addresses hold queries
    )
    # `include_router` would match each request's path twice.
    application.router.routes[:0] = [route for router in ROUTERS for route in router.routes]
    application.add_middleware(Semantics)
    application.add_middleware(AccessGuard, policy=policy, routes=application.router.routes)
    allow_origins(application, policy.origins)
    application.add_middleware(Observer, log_all=settings.log_requests)
    handle_errors(application)
    describe_tokens(application)
    describe_examples(application)
    return application


def open_to_serve(settings: Settings) -> Archive:
    """Starts an archive where there is none. On a full disk, one that exists can still be read."""
    with suppress(NotFoundError):
        return Archive(settings, create=False)
    return Archive(settings)


def _open(settings: Settings, resources: ExitStack) -> dict[str, Any]:
    take_over_process()
    archive = resources.enter_context(open_to_serve(settings))
    if archive.folder.read_only:
        log.warning(f"{archive.folder.refusal}; then restart")
    threads = resources.enter_context(Threads())
    jobs = Jobs(archive)
    resources.callback(jobs.stop)
    compactor = BackgroundCompactor(archive)
    compactor.start()
    resources.callback(compactor.stop)
    return {"keyring": Keyring(archive), "capacity": Capacity(settings), "threads": threads, "jobs": jobs}
