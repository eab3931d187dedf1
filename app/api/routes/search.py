"""/v1/search"""

from functools import partial
from typing import Annotated, Any, Literal

from fastapi import Query, Request, Response
from pydantic import Field

from app.api.access import archive_of
from app.api.problems import documented
from app.api.routing import NOT_FOUND, Paging, Selecting, selection_in, topic
from app.api.streaming import list_header, stream
from app.api.work import answer, run
from app.operations.control import Deadline
from app.operations.search import SearchOptions, TableFormat, search_counts, search_page, search_table
from app.operations.selection import Selection
from genodb.models import BatchSearch, Counts, SearchPage

router = topic("search")

_MEDIA_TYPES: dict[TableFormat, str] = {
    "jsonl": "application/x-ndjson",
    "tsv": "text/tab-separated-values; charset=utf-8",
    "bed": "text/x-bed; charset=utf-8",
}
_TIMED = NOT_FOUND | {504: documented("The search passed its deadline.")}
_TABLE: dict[int | str, dict[str, Any]] = NOT_FOUND | {
    200: {
        "description": "A row for each hit, as `genodb search` prints it.",
        "content": {
            media_type.partition(";")[0]: {"schema": {"type": "string"}}
            for media_type in _MEDIA_TYPES.values()
        },
        "headers": {
            "Genodb-Skipped": {
                "description": "A JSON array of the damaged genomes that `allow_partial` left out.",
                "schema": {"type": "string"},
            }
        },
    }
}


class Searching(Selecting):
    q: str = Field(description="Bases or IUPAC codes, from 1 to 1,000,000.", examples=["ACCTACAC"])
    strand: Literal["both", "forward", "reverse"] = "both"
    mismatches: int = Field(0, ge=0, description="The most substitutions in a hit.")
    allow_partial: bool = Field(False, description="Leave damaged genomes out, in place of failing.")

    def options(self) -> SearchOptions:
        return _options(self, self.selection())


class PagedSearching(Paging, Searching):
    explain: bool = Field(False, description="Report the hits of each case, and the bases decompressed.")


class Counting(Searching):
    group_by: str | None = Field(None, description="A column of metadata, for `groups`.")


@router.get("/search", response_model=SearchPage, responses=_TIMED)
async def find_hits(request: Request, search: Annotated[PagedSearching, Query()]) -> Response:
    """One page of a query's hits."""
    archive = archive_of(request)
    deadline = Deadline(archive.settings.search_seconds)
    work = partial(
        search_page,
        archive,
        search.q,
        search.options(),
        limit=search.limit,
        cursor=search.cursor,
        explain=search.explain,
        deadline=deadline,
    )
    return await answer(request, work, deadline)


@router.get("/search/counts", response_model=Counts, responses=_TIMED)
async def count_hits(request: Request, search: Annotated[Counting, Query()]) -> Response:
    """A query's hits in each genome, and its carriers in each cohort."""
    archive = archive_of(request)
    deadline = Deadline(archive.settings.search_seconds)
    work = partial(
        search_counts, archive, search.q, search.options(), group_by=search.group_by, deadline=deadline
    )
    return await answer(request, work, deadline)


@router.post("/search/page", response_model=SearchPage, responses=_TIMED)
async def find_hits_by_post(request: Request, search: PagedSearching) -> Response:
    """As GET /v1/search, for a query that is too long or too private for an address."""
    return await find_hits(request, search)


@router.post("/search/counts", response_model=Counts, responses=_TIMED)
async def count_hits_by_post(request: Request, search: Counting) -> Response:
    """As GET, for a query that is too long or too private for an address."""
    return await count_hits(request, search)


@router.post("/search", response_class=Response, responses=_TABLE)
async def search_many(request: Request, batch: BatchSearch) -> Response:
    """Every hit of many queries, streamed. It runs for as long as the client reads."""
    table_format = batch.format or _accepted_format(request.headers.get("accept", ""))
    deadline = Deadline()

    def work() -> Response:
        table = search_table(
            archive_of(request),
            [(query.name, query.sequence) for query in batch.queries],
            _options(batch, selection_in(batch)),
            table_format=table_format,
            count=batch.count,
            group_by=batch.group_by,
            deadline=deadline,
        )
        headers = {"Content-Type": _MEDIA_TYPES[table_format]} | list_header("Genodb-Skipped", table.skipped)
        return stream(request, table.chunks, headers, deadline)

    return await run(request, work, deadline)


def _options(search: Searching | BatchSearch, selection: Selection) -> SearchOptions:
    return SearchOptions(
        selection=selection,
        strand=search.strand,
        mismatches=search.mismatches,
        allow_partial=search.allow_partial,
    )


def _accepted_format(accept: str) -> TableFormat:
    """The first that Accept names, else JSON Lines."""
    formats = {media_type.partition(";")[0]: name for name, media_type in _MEDIA_TYPES.items()}
    named = (choice.partition(";")[0].strip().lower() for choice in accept.split(","))
    return next((formats[media_type] for media_type in named if media_type in formats), "jsonl")
