"""Statistics, checks, compaction and jobs."""

from functools import partial

from fastapi import Request, Response

from genodb._app.api.access import archive_of
from genodb._app.api.long_requests import ACCEPTED, Prefer, jobs_of, run_long
from genodb._app.api.routing import NOT_FOUND, topic
from genodb._app.api.work import answer
from genodb._app.operations.upkeep.compact import compact
from genodb._app.operations.upkeep.stats import stats
from genodb._app.operations.upkeep.verify import verify
from genodb.models import CompactReport, Job, Stats, VerifyReport

router = topic("upkeep", prefix="")


@router.get("/health")
async def health() -> dict[str, str]:
    """`{"status": "ok"}` while the server answers."""
    return {"status": "ok"}


@router.get("/v1/stats", response_model=Stats)
async def show_stats(request: Request) -> Response:
    """How much the archive holds."""
    return await answer(request, partial(stats, archive_of(request)))


@router.post("/v1/verify", response_model=VerifyReport, responses=ACCEPTED)
async def verify_archive(request: Request, prefer: Prefer = "") -> Response:
    """Check every stored byte. Damage is reported with 200 and `ok: false`."""
    return await run_long(request, prefer, "verify", partial(verify, archive_of(request)))


@router.post("/v1/compact", response_model=CompactReport, responses=ACCEPTED)
async def compact_archive(request: Request, prefer: Prefer = "") -> Response:
    """Finish all pending packing, and erase what was removed."""
    return await run_long(request, prefer, "compact", partial(compact, archive_of(request)))


@router.get("/v1/jobs/{id}", response_model=Job, responses=NOT_FOUND)
async def show_job(request: Request, id: str) -> Response:
    """A job's progress, then its result or its error."""
    return await answer(request, partial(jobs_of(request).show, id))
