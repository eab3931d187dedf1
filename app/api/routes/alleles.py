"""/v1/alleles"""

from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response
from pydantic import Field

from genodb._app.api.access import archive_of
from genodb._app.api.routing import NOT_FOUND, Selecting, topic
from genodb._app.api.work import answer
from genodb._app.archive.progress import Deadline
from genodb._app.operations.searching.alleles import find_alleles
from genodb.models import Alleles

router = topic("alleles")


class Locating(Selecting):
    region: str = Field(description="Of the reference: 1-based, inclusive.", examples=["chr1:1-8"])
    reference: str | None = Field(None, description="Needless where only one has the region's sequence.")
    group_by: str | None = Field(None, description="A column of metadata, for each allele's `groups`.")


@router.get("/alleles", response_model=Alleles, responses=NOT_FOUND)
async def list_alleles(request: Request, locating: Annotated[Locating, Query()]) -> Response:
    """The distinct sequences that genomes have at a region of their reference, commonest first."""
    archive = archive_of(request)
    deadline = Deadline(archive.settings.search_seconds)
    work = partial(
        find_alleles,
        archive,
        locating.region,
        locating.selection(),
        reference=locating.reference,
        group_by=locating.group_by,
        deadline=deadline,
    )
    return await answer(request, work, deadline)


@router.post("/alleles", response_model=Alleles, responses=NOT_FOUND)
async def list_alleles_by_post(request: Request, locating: Locating) -> Response:
    """As GET, for more genomes than an address holds."""
    return await list_alleles(request, locating)
