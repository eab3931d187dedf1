"""/v1/tokens and /metrics"""

from functools import partial

from fastapi import Request, Response

from genodb._app.api import monitoring
from genodb._app.api.access import archive_of
from genodb._app.api.problems import documented
from genodb._app.api.routing import NOT_FOUND, topic
from genodb._app.api.work import answer, reply_with, run
from genodb._app.operations.access import tokens
from genodb._app.operations.upkeep.stats import stats
from genodb.models import NewToken, TokenRequest, Tokens

router = topic("access", prefix="")
_TEXT = {"description": "Prometheus' text format.", "content": {"text/plain": {"schema": {"type": "string"}}}}


@router.post(
    "/v1/tokens", status_code=201, response_model=NewToken, responses={409: documented("The name is taken.")}
)
async def create_token(request: Request, wanted: TokenRequest) -> Response:
    """Make a token. Its text is shown only here. From the first one on, every request needs a token."""
    work = partial(tokens.create_token, archive_of(request), wanted.name, wanted.scope, wanted.cohorts)
    reply = await run(request, lambda: reply_with(work(), created=True))
    reply.headers["Cache-Control"] = "no-store"
    return reply


@router.get("/v1/tokens", response_model=Tokens)
async def list_tokens(request: Request) -> Response:
    """The tokens in force."""
    return await answer(request, partial(tokens.list_tokens, archive_of(request)))


@router.delete("/v1/tokens/{name:path}", status_code=204, responses=NOT_FOUND)
async def revoke_token(request: Request, name: str) -> Response:
    """Revoke a token, at once and in every worker."""
    return await answer(request, partial(tokens.revoke_token, archive_of(request), name))


@router.get("/metrics", response_class=Response, responses={200: _TEXT})
async def show_metrics(request: Request) -> Response:
    """The requests of all workers, and how much the archive holds."""
    text = await run(request, lambda: monitoring.exposition(stats(archive_of(request))))
    return Response(text, headers={"Content-Type": monitoring.MEDIA_TYPE})
