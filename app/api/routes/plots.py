"""Replies of a bounded size, made to be drawn: a genome's blocks, and a map of hits."""

from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response
from pydantic import Field

from genodb._app.api.access import archive_of
from genodb._app.api.routes.search import Searching
from genodb._app.api.routing import NOT_FOUND, Parameters, topic
from genodb._app.api.searching import TIMED, timed
from genodb._app.api.work import answer
from genodb._app.operations.reading.dot_plot import genome_blocks
from genodb._app.operations.searching.hit_map import hit_map
from genodb.models import GenomeBlocks, HitMap

router = topic("plots")


class Plotting(Parameters):
    reference: str | None = Field(None, description="By default the genome's first.")
    region: str | None = Field(None, description="Of the genome, as samtools writes one.")
    limit: int = Field(1000, ge=1, le=100_000, description="The most blocks to give.")


class Mapping(Searching):
    rows: int = Field(20, ge=1, le=200, description="The most bands of genomes.")
    columns: int = Field(100, ge=1, le=500, description="The most ranges of positions.")


@router.get("/blocks/{name:path}", response_model=GenomeBlocks, responses=NOT_FOUND)
async def show_blocks(request: Request, name: str, plotting: Annotated[Plotting, Query()]) -> Response:
    """What a genome copies from its reference. Neighbours are joined until they fit `limit`."""
    return await answer(request, partial(genome_blocks, archive_of(request), name, **plotting.model_dump()))


@router.get("/search/map", response_model=HitMap, responses=TIMED)
async def map_hits(request: Request, search: Annotated[Mapping, Query()]) -> Response:
    """A query's hits, counted on a grid of genomes by positions."""
    grid = partial(hit_map, rows=search.rows, columns=search.columns)
    return await timed(request, grid, search.q, search.options())


@router.post("/search/map", response_model=HitMap, responses=TIMED)
async def map_hits_by_post(request: Request, search: Mapping) -> Response:
    """As GET, for a query that is too long or too private for an address."""
    return await map_hits(request, search)
