"""Lists, shows and removes genomes."""

from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response

from genodb._app.api.access import archive_of
from genodb._app.api.routing import NOT_FOUND, Paging, Selecting, selection_in, topic
from genodb._app.api.work import answer
from genodb._app.operations.reading import genomes
from genodb.models import CohortMembers, GenomeDetail, GenomePage

router = topic("genomes")


class Listing(Paging, Selecting):
    pass


class Removal(CohortMembers):
    """Chosen as a cohort's members are."""


@router.get("/genomes", response_model=GenomePage, responses=NOT_FOUND)
async def list_genomes(request: Request, listing: Annotated[Listing, Query()]) -> Response:
    """One page of the genomes, in the order of adding."""
    work = partial(
        genomes.list_genomes, archive_of(request), listing.selection(), listing.limit, listing.cursor
    )
    return await answer(request, work)


@router.get("/genomes/{name:path}", response_model=GenomeDetail, responses=NOT_FOUND)
async def show_genome(request: Request, name: str) -> Response:
    """A genome, with its sequences and metadata."""
    return await answer(request, partial(genomes.show_genome, archive_of(request), name))


@router.delete("/genomes/{name:path}", status_code=204, responses=NOT_FOUND)
async def remove_genome(request: Request, name: str) -> Response:
    """Hide a genome at once. The next compaction erases its bytes."""
    return await answer(request, partial(genomes.remove_genomes, archive_of(request), [name]))


@router.post("/remove", status_code=204, responses=NOT_FOUND)
async def remove_genomes(request: Request, removal: Removal) -> Response:
    """Remove all of these genomes, or none if one is unknown."""
    return await answer(request, partial(genomes.remove_selected, archive_of(request), selection_in(removal)))
