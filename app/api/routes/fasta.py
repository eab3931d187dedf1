"""/v1/fasta"""

from typing import Annotated, Any

from fastapi import Query, Request, Response
from pydantic import Field

from genodb._app.api.access import archive_of
from genodb._app.api.routing import NOT_FOUND, Parameters, Selecting, topic
from genodb._app.api.streaming import list_header, stream
from genodb._app.api.work import run
from genodb._app.archive.progress import Deadline
from genodb._app.operations.reading.cohort_fasta import get_cohort_fasta
from genodb._app.operations.reading.fasta import get_fasta

router = topic("fasta")
_MEDIA_TYPE = "text/x-fasta"
_FASTA: dict[int | str, dict[str, Any]] = NOT_FOUND | {
    200: {
        "description": "The upload byte for byte, or what `samtools faidx -n 60` prints for the regions.",
        "content": {_MEDIA_TYPE: {"schema": {"type": "string"}, "example": ">chr1:1-8\nAGACATAC\n"}},
        "headers": {
            "ETag": {"description": "The XXH3-128 of a whole upload.", "schema": {"type": "string"}},
            "Genodb-Warnings": {"description": "A JSON array of texts.", "schema": {"type": "string"}},
        },
    }
}


class Regions(Parameters):
    region: list[str] = Field(
        default_factory=list,
        description="As samtools writes one: 1-based, inclusive.",
        examples=[["chr1:1-8"]],
    )
    reverse_complement: bool = False


class ManyRegions(Regions):
    bed: str | None = Field(None, description="The text of a BED file. Its rows follow `region`.")


class CohortRegions(Regions, Selecting):
    reference: str | None = Field(None, description="Needless where only one has each region's sequence.")


class ManyCohortRegions(CohortRegions, ManyRegions):
    pass


@router.get("/fasta", response_class=Response, responses=_FASTA)
async def get_genomes(request: Request, regions: Annotated[CohortRegions, Query()]) -> Response:
    """Download many genomes as one FASTA with PanSN headers: whole, or at regions of their reference."""
    return await get_genomes_by_post(request, ManyCohortRegions(**regions.model_dump()))


@router.post("/fasta", response_class=Response, responses=_FASTA)
async def get_genomes_by_post(request: Request, regions: ManyCohortRegions) -> Response:
    """As GET, for a BED file or more names than an address holds."""
    deadline = Deadline()

    def work() -> Response:
        download = get_cohort_fasta(
            archive_of(request),
            regions.selection(),
            regions.region,
            bed=None if regions.bed is None else regions.bed.encode(),
            reference=regions.reference,
            reverse_complement=regions.reverse_complement,
            deadline=deadline,
        )
        headers = list_header("Genodb-Warnings", download.warnings) | {"Content-Type": _MEDIA_TYPE}
        return stream(request, download.chunks, headers, deadline)

    return await run(request, work, deadline)


@router.get("/fasta/{name:path}", response_class=Response, responses=_FASTA)
async def get_genome(request: Request, name: str, regions: Annotated[Regions, Query()]) -> Response:
    """Download a genome, or regions of it."""
    return await _download(request, name, regions, None)


@router.post("/fasta/{name:path}", response_class=Response, responses=_FASTA)
async def get_many_regions(request: Request, name: str, regions: ManyRegions) -> Response:
    """As GET, for a BED file or more regions than an address holds."""
    return await _download(request, name, regions, None if regions.bed is None else regions.bed.encode())


async def _download(request: Request, name: str, regions: Regions, bed: bytes | None) -> Response:
    def work() -> Response:
        download = get_fasta(
            archive_of(request), name, regions.region, bed=bed, reverse_complement=regions.reverse_complement
        )
        headers = list_header("Genodb-Warnings", download.warnings)
        if download.size is not None:
            headers["Content-Length"] = str(download.size)
        if download.checksum is not None:
            headers["ETag"] = f'"{download.checksum}"'
        # With no charset, since headers may be in any 8-bit encoding.
        return stream(request, download.chunks, headers | {"Content-Type": _MEDIA_TYPE})

    return await run(request, work)
