"""/v1/matches"""

from functools import partial
from typing import Annotated, Literal

from fastapi import Query, Request, Response
from pydantic import Field

from genodb._app.api.routing import Paging, Selecting, selection_in, topic
from genodb._app.api.searching import TABLE, TIMED, streamed, timed
from genodb._app.archive.selection import Selection
from genodb._app.operations.searching.matches import (
    MatchOptions,
    matches_coverage,
    matches_page,
    matches_table,
)
from genodb.models import BatchMatches, Coverage, MatchPage

router = topic("matches")


class Matching(Selecting):
    q: str = Field(description="Up to 1,000,000 bases. Letters but A, C, G, T and U match nothing.")
    min_length: int = Field(31, description="The shortest match to give; 10 at least.")
    strand: Literal["both", "forward", "reverse"] = "both"
    allow_partial: bool = Field(False, description="Leave damaged genomes out, in place of failing.")


class PagedMatching(Paging, Matching):
    pass


@router.get("/matches", response_model=MatchPage, responses=TIMED)
async def find_matches(request: Request, asked: Annotated[PagedMatching, Query()]) -> Response:
    """One page of the maximal exact matches between a query and each genome."""
    page = partial(matches_page, limit=asked.limit, cursor=asked.cursor)
    return await timed(request, page, asked.q, _options(asked, asked.selection()))


@router.get("/matches/coverage", response_model=Coverage, responses=TIMED)
async def cover_query(request: Request, asked: Annotated[Matching, Query()]) -> Response:
    """The share of a query that each genome's matches cover."""
    return await timed(request, matches_coverage, asked.q, _options(asked, asked.selection()))


@router.post("/matches/page", response_model=MatchPage, responses=TIMED)
async def find_matches_by_post(request: Request, asked: PagedMatching) -> Response:
    """As GET /v1/matches, for a query that is too long or too private for an address."""
    return await find_matches(request, asked)


@router.post("/matches/coverage", response_model=Coverage, responses=TIMED)
async def cover_query_by_post(request: Request, asked: Matching) -> Response:
    """As GET, for a query that is too long or too private for an address."""
    return await cover_query(request, asked)


@router.post("/matches", response_class=Response, responses=TABLE)
async def match_many(request: Request, batch: BatchMatches) -> Response:
    """Every match of many queries, streamed. It runs for as long as the client reads."""
    queries = ((query.name, query.sequence) for query in batch.queries)
    table = partial(matches_table, coverage=batch.coverage)
    return await streamed(request, batch.format, table, queries, _options(batch, selection_in(batch)))


def _options(asked: Matching | BatchMatches, selection: Selection) -> MatchOptions:
    return MatchOptions(selection, asked.strand, asked.min_length, asked.allow_partial)
