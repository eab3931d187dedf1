"""Health, metrics, and the long work of checking and compacting."""

from functools import partial

from fastapi import Request, Response

from genodb._app.api import monitoring
from genodb._app.api.access import archive_of
from genodb._app.api.long_requests import ACCEPTED, Prefer, run_long
from genodb._app.api.routing import topic
from genodb._app.api.work import run
from genodb._app.operations.upkeep.compact import compact
from genodb._app.operations.upkeep.stats import gauges
from genodb._app.operations.upkeep.verify import verify
from genodb.models import CompactReport, VerifyReport

router = topic("upkeep")
_TEXT = {"description": "Prometheus' text format.", "content": {"text/plain": {"schema": {"type": "string"}}}}


@router.get("/health")
async def health() -> dict[str, str]:
    """`{"status": "ok"}` while the server answers."""
    return {"status": "ok"}


@router.get("/metrics", response_class=Response, responses={200: _TEXT})
async def show_metrics(request: Request) -> Response:
    """The requests of all workers, and how much the archive holds."""
    text = await run(request, lambda: gauges(archive_of(request)) + monitoring.exposition())
    return Response(text, headers={"Content-Type": monitoring.MEDIA_TYPE})


@router.post("/v1/verify", response_model=VerifyReport, responses=ACCEPTED)
async def verify_archive(request: Request, prefer: Prefer = "") -> Response:
    """Check every stored byte. Damage is reported with 200 and `ok: false`."""
    return await run_long(request, prefer, "verify", partial(verify, archive_of(request)))


@router.post("/v1/compact", response_model=CompactReport, responses=ACCEPTED)
async def compact_archive(request: Request, prefer: Prefer = "") -> Response:
    """Finish all pending packing, and erase what was removed."""
    return await run_long(request, prefer, "compact", partial(compact, archive_of(request)))
