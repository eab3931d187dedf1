"""The routes whose body is a file: genomes, references, metadata, queries and primers."""

from dataclasses import asdict
from functools import partial
from typing import Annotated, Any

from fastapi import Query, Request, Response

from genodb._app.api.access import archive_of
from genodb._app.api.bodies import Body, Spool
from genodb._app.api.long_requests import ACCEPTED, Prefer, run_spooled, run_upload
from genodb._app.api.multipart import boundary_of, read_files
from genodb._app.api.problems import documented, problem
from genodb._app.api.routing import NOT_FOUND, topic
from genodb._app.api.work import reply_with, run
from genodb._app.archive.progress import Progress
from genodb._app.formats.streams import Readable
from genodb._app.operations.adding.genomes import add_genome, add_genomes, collect
from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.adding.uploads import Upload, needs_name
from genodb._app.operations.dispatch import perform
from genodb.errors import InvalidInputError
from genodb.models import Added, AddReport, MetadataReport, PrimerList, QueryList
from genodb.models.files import Part
from genodb.models.requests import ImportMetadata, PostGenomes, PutGenome, ReadPrimers, ReadQueries
from genodb.models.wire import from_wire, model_of

router = topic("uploads")

_Putting: Any = Annotated[model_of(PutGenome), Query()]
_Posting: Any = Annotated[model_of(PostGenomes), Query()]
_Importing: Any = Annotated[model_of(ImportMetadata), Query()]
_Queries: Any = Annotated[model_of(ReadQueries), Query()]
_Primers: Any = Annotated[model_of(ReadPrimers), Query()]

_FILE = {"type": "string", "format": "binary", "description": "FASTA, GenBank, EMBL, GFF3, 2bit, zip or tar."}
_RAW = {"application/octet-stream": {"schema": _FILE, "example": ">chr1\nAGACATACCTACATAC\n"}}
_FILES = {"type": "object", "required": ["file"], "properties": {"file": {"type": "array", "items": _FILE}}}
_MANY_BODY = {
    "requestBody": {"required": True, "content": _RAW | {"multipart/form-data": {"schema": _FILES}}}
}
_FASTA_BODY = {"requestBody": {"required": True, "content": _RAW}}
_STORED: dict[int | str, dict[str, Any]] = ACCEPTED | {
    200: {"model": Added, "description": "The same content was there already."},
    409: documented("The name holds other content."),
    413: documented("The file is too large."),
}
_OLIGOS_BODY = {"requestBody": {"required": True, "content": {"text/plain": {"schema": {"type": "string"}}}}}
_TABLE = {"schema": {"type": "string"}, "example": "genome,country,date\nHG00096,GBR,2020-03-05\n"}


@router.put(
    "/v1/references/{name:path}",
    status_code=201,
    response_model=Added,
    responses=_STORED,
    openapi_extra=_FASTA_BODY,
)
async def put_reference(request: Request, name: str, prefer: Prefer = "") -> Response:
    """Store a reference, and build its indexes."""
    return await run_upload(
        request, prefer, "add-reference", partial(add_reference, archive_of(request), name)
    )


@router.put(
    "/v1/genomes/{name:path}",
    status_code=201,
    response_model=Added,
    responses=_STORED | NOT_FOUND,
    openapi_extra=_FASTA_BODY,
)
async def put_genome(request: Request, name: str, fields: _Putting, prefer: Prefer = "") -> Response:
    """Store one genome as it arrives. It is durable and searchable when the reply comes."""
    if boundary_of(request) is not None:
        raise InvalidInputError("PUT takes the file itself (curl -T); POST multipart files to /v1/genomes")

    options = from_wire(PutGenome, fields, {"name": name}).replace(pack=False)

    def store(source: Readable, progress: Progress) -> Added:
        return add_genome(archive_of(request), name, source, options, progress)

    return await run_upload(request, prefer, "add", store)


@router.post(
    "/v1/genomes",
    status_code=201,
    response_model=AddReport,
    responses=_STORED
    | NOT_FOUND
    | {
        200: {"model": AddReport, "description": "All were there already."},
        207: {"model": AddReport, "description": "Some are stored, and `errors` names the others."},
    },
    openapi_extra=_MANY_BODY,
)
async def post_genomes(request: Request, fields: _Posting, prefer: Prefer = "") -> Response:
    """Store many genomes: multipart files, a zip or tar, a VCF's samples, or with `split` each record."""
    boundary, options = boundary_of(request), from_wire(PostGenomes, fields, {}).replace(pack=False)

    def receive(spool: Spool, body: Body) -> list[Upload]:
        if boundary is not None:
            return read_files(body, boundary, spool)
        upload = Upload.of_part(Part("body", spool.take(body)))
        if not options.split and needs_name(upload)[1]:
            raise InvalidInputError(
                "the body has no name; add split=true, send multipart files, or PUT it to /v1/genomes/NAME"
            )
        return [upload]

    def store(uploads: list[Upload], progress: Progress) -> AddReport:
        warnings: list[str] = []
        outcomes = add_genomes(
            archive_of(request),
            uploads,
            options,
            split=options.split,
            progress=progress,
            warn=warnings.append,
        )
        return collect(outcomes, warnings)

    return await run_spooled(request, prefer, "add", receive, store, _reply_report)


@router.post(
    "/v1/metadata",
    response_model=MetadataReport,
    openapi_extra={"requestBody": {"required": True, "content": {"text/csv": _TABLE}}},
)
async def import_metadata(request: Request, fields: _Importing) -> Response:
    """Attach a table to the genomes that it names: CSV, TSV, xlsx or ods."""
    return await _read_table(request, from_wire(ImportMetadata, fields, {}))


@router.post("/v1/queries", response_model=QueryList, responses=NOT_FOUND, openapi_extra=_OLIGOS_BODY)
async def read_queries(request: Request, fields: _Queries) -> Response:
    """The named queries in pasted text or a file: FASTA, lines, a table or BED. Nothing is stored."""
    return await _read_table(request, from_wire(ReadQueries, fields, {}))


@router.post("/v1/primers", response_model=PrimerList, responses=NOT_FOUND, openapi_extra=_OLIGOS_BODY)
async def read_primers(request: Request, fields: _Primers) -> Response:
    """The primer pairs in pasted text or a file: a table, an order sheet, FASTA or BED. Nothing is stored."""
    return await _read_table(request, from_wire(ReadPrimers, fields, {}))


async def _read_table(request: Request, asked: ImportMetadata | ReadQueries | ReadPrimers) -> Response:
    if boundary_of(request) is not None:
        raise InvalidInputError("send the table itself as the body, as with curl --data-binary @FILE")
    with Body(request) as body:
        return await run(
            request,
            lambda: reply_with(perform(archive_of(request), asked, source=body)),
            slow=isinstance(asked, ImportMetadata),
        )


def _reply_report(report: AddReport) -> Response:
    if report.errors and not report.genomes:
        first, errors = report.errors[0], [asdict(refused) for refused in report.errors]
        return problem(first.status, f"nothing was stored; {first.name}: {first.detail}", errors=errors)
    reply = reply_with(report, created=any(added.created for added in report.genomes))
    if report.errors:
        reply.status_code = 207
    return reply
