"""/v1/cohorts"""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from fastapi import Query, Request, Response
from pydantic import Field

from genodb._app.api.access import archive_of
from genodb._app.api.routing import NOT_FOUND, Paging, Parameters, selection_in, topic
from genodb._app.api.work import answer, reply_with, run
from genodb._app.archive.resolve import named_by
from genodb._app.operations.cohorts import cohorts
from genodb.models import CohortDetail, CohortMembers, CohortPage

router = topic("cohorts")
_WRITTEN: dict[int | str, dict[str, Any]] = NOT_FOUND | {
    201: {"model": CohortDetail, "description": "The cohort is new."}
}


class CohortChange(Parameters):
    add: list[str] = Field(default_factory=list, examples=[["HG00096_1"]])
    remove: list[str] = Field(default_factory=list)


@router.get("/cohorts", response_model=CohortPage)
async def list_cohorts(request: Request, page: Annotated[Paging, Query()]) -> Response:
    """One page of the cohorts."""
    return await answer(request, partial(cohorts.list_cohorts, archive_of(request), page.limit, page.cursor))


@router.get("/cohorts/{name:path}", response_model=CohortDetail, responses=NOT_FOUND)
async def show_cohort(request: Request, name: str) -> Response:
    """A cohort, with its genomes."""
    return await answer(request, partial(cohorts.show_cohort, archive_of(request), name))


@router.put("/cohorts/{name:path}", response_model=CohortDetail, responses=_WRITTEN)
async def set_cohort(request: Request, name: str, members: CohortMembers) -> Response:
    """Make the cohort hold exactly these genomes."""
    archive, selection = archive_of(request), selection_in(members)
    return await _write(
        request, name, lambda: cohorts.set_cohort(archive, name, named_by(archive, selection))
    )


@router.patch("/cohorts/{name:path}", response_model=CohortDetail, responses=_WRITTEN)
async def change_cohort(request: Request, name: str, change: CohortChange) -> Response:
    """Add and remove members in one step."""
    work = partial(cohorts.change_cohort, archive_of(request), name, change.add, change.remove)
    return await _write(request, name, work)


@router.delete("/cohorts/{name:path}", status_code=204, responses=NOT_FOUND)
async def delete_cohort(request: Request, name: str) -> Response:
    """Delete a cohort. Its genomes stay."""
    return await answer(request, partial(cohorts.delete_cohort, archive_of(request), name))


async def _write(request: Request, name: str, change: Callable[[], bool]) -> Response:
    def work() -> Response:
        created = change()
        return reply_with(cohorts.show_cohort(archive_of(request), name), created=created)

    return await run(request, work)
