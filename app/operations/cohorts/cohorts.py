"""Named sets of genomes."""

from collections.abc import Sequence

from genodb._app.archive.archive import Archive
from genodb._app.archive.names import check_name
from genodb._app.archive.selection import cohort_row, genome_rows, named_by
from genodb._app.operations.paging import page_of
from genodb._app.store.catalogue import cohorts
from genodb._app.store.catalogue.connection import Connection
from genodb.models import Cohort, CohortDetail, CohortPage
from genodb.models.base import Written
from genodb.models.requests import Selection


def list_cohorts(archive: Archive, limit: int = 1000, cursor: str | None = None) -> CohortPage:
    with archive.catalogue.read() as connection:
        rows = cohorts.every(connection)
        page, following = page_of(archive.cursor_key, "cohorts", rows, limit, cursor)
        listed = [Cohort(name=row.name, size=cohorts.size(connection, row.id)) for row in page]
    return CohortPage(total=len(rows), cohorts=listed, next=following)


def show_cohort(archive: Archive, name: str) -> CohortDetail:
    with archive.catalogue.read() as connection:
        members = cohorts.member_names(connection, cohort_row(connection, name).id)
    return CohortDetail(name=name, size=len(members), genomes=members)


def set_cohort(archive: Archive, name: str, genomes: Sequence[str]) -> Written:
    """Make the cohort hold exactly these genomes."""
    check_name("cohort", name)
    with archive.change() as connection:
        wanted = _ids(connection, genomes)
        earlier = cohorts.find(connection, name)
        cohort = earlier or cohorts.create(connection, name)
        present = set(cohorts.member_ids(connection, cohort.id).tolist())
        cohorts.change(connection, cohort.id, wanted, present - wanted)
    return Written(show_cohort(archive, name), created=earlier is None)


def set_selected(archive: Archive, name: str, selection: Selection) -> Written:
    return set_cohort(archive, name, named_by(archive, selection))


def change_cohort(
    archive: Archive, name: str, add: Sequence[str] = (), remove: Sequence[str] = ()
) -> Written:
    """Add and remove members in one step. Only adding makes a new cohort."""
    check_name("cohort", name)
    with archive.change() as connection:
        earlier = cohorts.find(connection, name) if add else cohort_row(connection, name)
        cohort = earlier or cohorts.create(connection, name)
        cohorts.change(connection, cohort.id, _ids(connection, add), _ids(connection, remove))
    return Written(show_cohort(archive, name), created=earlier is None)


def delete_cohort(archive: Archive, name: str) -> None:
    """Its genomes stay."""
    with archive.change() as connection:
        cohorts.remove(connection, cohort_row(connection, name).id)


def _ids(connection: Connection, names: Sequence[str]) -> set[int]:
    return {row.id for row in genome_rows(connection, names)}
