"""/v1/search"""

from functools import partial
from typing import Annotated, Literal

from fastapi import Query, Request, Response
from pydantic import Field

from genodb._app.api.routing import Paging, Selecting, selection_in, topic
from genodb._app.api.searching import TABLE, TIMED, streamed, timed
from genodb._app.archive.selection import Selection
from genodb._app.operations.searching.search import SearchOptions, search_counts, search_page, search_table
from genodb.models import BatchSearch, Counts, SearchPage

router = topic("search")


class Searching(Selecting):
    q: str = Field(description="Bases or IUPAC codes, from 1 to 1,000,000.", examples=["ACCTACAC"])
    strand: Literal["both", "forward", "reverse"] = "both"
    mismatches: int = Field(0, ge=0, description="The most substitutions in a hit.")
    edits: int = Field(0, ge=0, description="The most substitutions, insertions and deletions in a hit.")
    flank: int = Field(0, ge=0, description="How many bases to give on each side of a hit.")
    circular: bool = Field(False, description="Join each sequence's end to its start.")
    allow_partial: bool = Field(False, description="Leave damaged genomes out, in place of failing.")

    def options(self) -> SearchOptions:
        return _options(self, self.selection())


class PagedSearching(Paging, Searching):
    explain: bool = Field(False, description="Report the hits of each case, and the bases decompressed.")


class Counting(Searching):
    group_by: str | None = Field(None, description="A column of metadata, for `groups`.")


@router.get("/search", response_model=SearchPage, responses=TIMED)
async def find_hits(request: Request, search: Annotated[PagedSearching, Query()]) -> Response:
    """One page of a query's hits."""
    page = partial(search_page, limit=search.limit, cursor=search.cursor, explain=search.explain)
    return await timed(request, page, search.q, search.options())


@router.get("/search/counts", response_model=Counts, responses=TIMED)
async def count_hits(request: Request, search: Annotated[Counting, Query()]) -> Response:
    """A query's hits in each genome, and its carriers in each cohort."""
    return await timed(request, partial(search_counts, group_by=search.group_by), search.q, search.options())


@router.post("/search/page", response_model=SearchPage, responses=TIMED)
async def find_hits_by_post(request: Request, search: PagedSearching) -> Response:
    """As GET /v1/search, for a query that is too long or too private for an address."""
    return await find_hits(request, search)


@router.post("/search/counts", response_model=Counts, responses=TIMED)
async def count_hits_by_post(request: Request, search: Counting) -> Response:
    """As GET, for a query that is too long or too private for an address."""
    return await count_hits(request, search)


@router.post("/search", response_class=Response, responses=TABLE)
async def search_many(request: Request, batch: BatchSearch) -> Response:
    """Every hit of many queries, streamed. It runs for as long as the client reads."""
    queries = ((query.name, query.sequence) for query in batch.queries)
    table = partial(search_table, count=batch.count, group_by=batch.group_by)
    return await streamed(request, batch.format, table, queries, _options(batch, selection_in(batch)))


def _options(search: Searching | BatchSearch, selection: Selection) -> SearchOptions:
    return SearchOptions(
        selection=selection,
        strand=search.strand,
        mismatches=search.mismatches,
        edits=search.edits,
        flank=search.flank,
        circular=search.circular,
        allow_partial=search.allow_partial,
    )
