"""PUT and POST /v1/genomes"""

from dataclasses import asdict, replace
from typing import Annotated, Any

from fastapi import Query, Request, Response
from pydantic import Field

from genodb._app.api.access import archive_of
from genodb._app.api.bodies import Body, Spool
from genodb._app.api.long_requests import ACCEPTED, Prefer, run_spooled, run_upload
from genodb._app.api.multipart import boundary_of, read_files
from genodb._app.api.problems import documented, problem
from genodb._app.api.routing import NOT_FOUND, Parameters, topic
from genodb._app.api.work import reply_with
from genodb._app.archive.progress import Progress
from genodb._app.formats.streams import Readable
from genodb._app.operations.adding.genomes import AddOptions, add_genome, add_genomes, collect
from genodb._app.operations.adding.uploads import Upload, sniff
from genodb.errors import InvalidInputError
from genodb.models import Added, AddReport

router = topic("genomes")

_FILE = {"type": "string", "format": "binary", "description": "FASTA, plain or compressed."}
_RAW = {"application/octet-stream": {"schema": _FILE, "example": ">chr1\nAGACATACCTACATAC\n"}}
_FILES = {"type": "object", "required": ["file"], "properties": {"file": {"type": "array", "items": _FILE}}}
_MANY_BODY = {
    "requestBody": {"required": True, "content": _RAW | {"multipart/form-data": {"schema": _FILES}}}
}
FASTA_BODY = {"requestBody": {"required": True, "content": _RAW}}
STORED: dict[int | str, dict[str, Any]] = ACCEPTED | {
    200: {"model": Added, "description": "The same content was there already."},
    409: documented("The name holds other content."),
    413: documented("The file is too large."),
}


class Adding(Parameters):
    reference: list[str] = Field(default_factory=list, description="Needless where there is only one.")
    cohort: list[str] = Field(default_factory=list, description="Cohorts to join; a new one is made.")
    method: str = Field("default", description="How to find what the genome shares with its references.")

    def options(self) -> AddOptions:
        return AddOptions(references=tuple(self.reference), cohorts=tuple(self.cohort), method=self.method)


class AddingMany(Adding):
    split: bool = Field(False, description="Make a genome of each record, named after it.")


@router.put(
    "/genomes/{name:path}",
    status_code=201,
    response_model=Added,
    responses=STORED | NOT_FOUND,
    openapi_extra=FASTA_BODY,
)
async def put_genome(
    request: Request, name: str, adding: Annotated[Adding, Query()], prefer: Prefer = ""
) -> Response:
    """Store one genome as it arrives. It is durable and searchable when the reply comes."""
    if boundary_of(request) is not None:
        raise InvalidInputError("PUT takes the file itself (curl -T); POST multipart files to /v1/genomes")

    def store(source: Readable, progress: Progress) -> Added:
        return add_genome(archive_of(request), name, source, adding.options(), progress)

    return await run_upload(request, prefer, "add", store)


@router.post(
    "/genomes",
    status_code=201,
    response_model=AddReport,
    responses=STORED
    | NOT_FOUND
    | {
        200: {"model": AddReport, "description": "All were there already."},
        207: {"model": AddReport, "description": "Some are stored, and `errors` names the others."},
    },
    openapi_extra=_MANY_BODY,
)
async def post_genomes(
    request: Request, adding: Annotated[AddingMany, Query()], prefer: Prefer = ""
) -> Response:
    """Store many genomes: multipart files, the samples of a VCF, or with `split` the records of a FASTA."""
    boundary = boundary_of(request)

    def receive(spool: Spool, body: Body) -> list[Upload]:
        if boundary is not None:
            return read_files(body, boundary, spool)
        window = spool.take(body)
        upload, variants = sniff(Upload.of_stream("body", window))
        if not (adding.split or variants):
            raise InvalidInputError(
                "the body has no name; add split=true, send multipart files, or PUT it to /v1/genomes/NAME"
            )
        return [replace(upload, size=window.size)]

    def store(uploads: list[Upload], progress: Progress) -> AddReport:
        archive, options = archive_of(request), adding.options()
        warnings: list[str] = []
        outcomes = add_genomes(
            archive, uploads, options, split=adding.split, progress=progress, warn=warnings.append
        )
        return collect(outcomes, warnings)

    return await run_spooled(request, prefer, "add", receive, store, _reply_report)


def _reply_report(report: AddReport) -> Response:
    if report.errors and not report.genomes:
        first, errors = report.errors[0], [asdict(refused) for refused in report.errors]
        return problem(first.status, f"nothing was stored; {first.name}: {first.detail}", errors=errors)
    reply = reply_with(report, created=any(added.created for added in report.genomes))
    if report.errors:
        reply.status_code = 207
    return reply
