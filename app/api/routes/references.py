"""/v1/references"""

from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response

from genodb._app.api.access import archive_of
from genodb._app.api.long_requests import Prefer, run_upload
from genodb._app.api.problems import documented
from genodb._app.api.routes.uploads import FASTA_BODY, STORED
from genodb._app.api.routing import NOT_FOUND, Paging, topic
from genodb._app.api.work import answer
from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.reading import references
from genodb.models import Added, ReferenceDetail, ReferencePage

router = topic("references")


@router.put(
    "/references/{name:path}",
    status_code=201,
    response_model=Added,
    responses=STORED,
    openapi_extra=FASTA_BODY,
)
async def put_reference(request: Request, name: str, prefer: Prefer = "") -> Response:
    """Store a reference, and build its indexes."""
    return await run_upload(
        request, prefer, "add-reference", partial(add_reference, archive_of(request), name)
    )


@router.get("/references", response_model=ReferencePage)
async def list_references(request: Request, page: Annotated[Paging, Query()]) -> Response:
    """One page of the references."""
    archive = archive_of(request)
    return await answer(request, lambda: references.list_references(archive, page.limit, page.cursor))


@router.get("/references/{name:path}", response_model=ReferenceDetail, responses=NOT_FOUND)
async def show_reference(request: Request, name: str) -> Response:
    """A reference, with its sequences."""
    return await answer(request, partial(references.show_reference, archive_of(request), name))


@router.delete(
    "/references/{name:path}",
    status_code=204,
    responses=NOT_FOUND | {409: documented("Genomes are stored against it.")},
)
async def delete_reference(request: Request, name: str) -> Response:
    """Delete a reference that no genome uses."""
    return await answer(request, partial(references.delete_reference, archive_of(request), name))
