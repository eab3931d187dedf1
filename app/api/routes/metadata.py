"""/v1/metadata"""

from functools import partial
from typing import Annotated, Any, Literal

from fastapi import Query, Request, Response
from pydantic import Field

from genodb._app.api.access import archive_of
from genodb._app.api.bodies import Body
from genodb._app.api.multipart import boundary_of
from genodb._app.api.routing import NOT_FOUND, Parameters, Selecting, topic
from genodb._app.api.streaming import stream
from genodb._app.api.work import answer, reply_with, run
from genodb._app.operations.cohorts import metadata
from genodb.errors import InvalidInputError
from genodb.models import MetadataColumns, MetadataReport

router = topic("metadata")

_MEDIA_TYPES = {"tsv": "text/tab-separated-values", "csv": "text/csv"}
_TEXT = {"schema": {"type": "string"}, "example": "genome,country,date\nHG00096,GBR,2020-03-05\n"}
_TABLE: dict[int | str, dict[str, Any]] = NOT_FOUND | {
    200: {"description": "A row for each genome.", "content": dict.fromkeys(_MEDIA_TYPES.values(), _TEXT)}
}


class Importing(Parameters):
    key: str | None = Field(None, description="The column of names; by default the one that names the most.")
    date_order: Literal["dmy", "mdy"] | None = Field(None, description="For dates such as 01/02/2024.")
    encoding: str | None = Field(None, description="By default UTF-8, UTF-16 or else Windows-1252.")


class Exporting(Selecting):
    format: Literal["tsv", "csv"] = "tsv"


class Describing(Selecting):
    values: int = Field(20, ge=0, le=100_000, description="The most values to give for a column.")


@router.post(
    "/metadata",
    response_model=MetadataReport,
    openapi_extra={"requestBody": {"required": True, "content": {"text/csv": _TEXT}}},
)
async def import_metadata(request: Request, importing: Annotated[Importing, Query()]) -> Response:
    """Attach a CSV or TSV to the genomes that it names."""
    if boundary_of(request) is not None:
        raise InvalidInputError("send the table itself as the body, as with curl --data-binary @FILE")
    with Body(request) as body:
        work = partial(metadata.import_metadata, archive_of(request), body, **importing.model_dump())
        return await run(request, lambda: reply_with(work()), slow=True)


@router.get("/metadata", response_class=Response, responses=_TABLE)
async def export_metadata(request: Request, exporting: Annotated[Exporting, Query()]) -> Response:
    """The metadata as a table. A cell that a spreadsheet would run as a formula has a `'` before it."""

    def work() -> Response:
        rows = metadata.export_metadata(archive_of(request), exporting.selection(), exporting.format)
        return stream(request, rows, {"Content-Type": f"{_MEDIA_TYPES[exporting.format]}; charset=utf-8"})

    return await run(request, work)


@router.get("/metadata/columns", response_model=MetadataColumns, responses=NOT_FOUND)
async def list_columns(request: Request, describing: Annotated[Describing, Query()]) -> Response:
    """Each column, with its commonest values among the selected genomes."""
    work = partial(metadata.list_columns, archive_of(request), describing.selection(), describing.values)
    return await answer(request, work)


@router.delete("/metadata/columns/{name:path}", status_code=204, responses=NOT_FOUND)
async def remove_column(request: Request, name: str) -> Response:
    """Erase a column from every genome."""
    return await answer(request, partial(metadata.remove_column, archive_of(request), name))
