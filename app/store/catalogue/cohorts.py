"""Rows of cohorts, and their members."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from sqlalchemy import Connection, delete, func, insert, select, update

from genodb._app.store.catalogue import counters
from genodb._app.store.catalogue.lookup import KEYS, execute_for, rows_for, storable
from genodb._app.store.catalogue.schema import cohort_members, cohorts, genomes
from genodb._app.store.catalogue.visibility import limit_of

_cohort, _genome = cohort_members.c.cohort_id, cohort_members.c.genome_id
_EVERY = select(cohorts).order_by(cohorts.c.id)
_BY_NAME = select(cohorts).where(cohorts.c.name.in_(KEYS))


class CohortRow(NamedTuple):
    id: int
    name: str
    revision: int


def find(connection: Connection, name: str) -> CohortRow | None:
    return next((CohortRow(*row) for row in rows_for(connection, _BY_NAME, storable([name]))), None)


def every(connection: Connection) -> list[CohortRow]:
    return [CohortRow(*row) for row in connection.execute(_EVERY)]


def create(connection: Connection, name: str) -> CohortRow:
    if limit := limit_of(connection):
        limit.require_cohort(name)
    row = CohortRow(counters.allocate_ids(connection, 1)[0], name, 0)
    connection.execute(insert(cohorts), row._asdict())
    return row


def remove(connection: Connection, cohort_id: int) -> None:
    connection.execute(delete(cohorts).where(cohorts.c.id == cohort_id))
    counters.note_removal(connection)


def size(connection: Connection, cohort_id: int) -> int:
    return connection.execute(select(func.count()).where(_cohort == cohort_id)).scalar_one()


def member_ids(connection: Connection, cohort_id: int) -> list[int]:
    """Ascending."""
    return list(connection.scalars(select(_genome).where(_cohort == cohort_id).order_by(_genome)))


def member_names(connection: Connection, cohort_id: int) -> list[str]:
    statement = select(genomes.c.name).join(cohort_members).where(_cohort == cohort_id).order_by(_genome)
    return list(connection.scalars(statement))


def members_from(connection: Connection, first_genome_id: int) -> dict[int, list[int]]:
    """For each cohort, its members with this id or a later one, ascending."""
    found = defaultdict(list)
    statement = select(_cohort, _genome).where(_genome >= first_genome_id).order_by(_genome)
    for cohort_id, genome_id in connection.execute(statement):
        found[cohort_id].append(genome_id)
    return found


def of_genomes(connection: Connection, genome_ids: Iterable[int]) -> dict[int, list[str]]:
    """The names of each genome's cohorts."""
    found = defaultdict(list)
    statement = (
        select(_genome, cohorts.c.name).join(cohorts).where(_genome.in_(KEYS)).order_by(_genome, _cohort)
    )
    for genome_id, name in rows_for(connection, statement, genome_ids):
        found[genome_id].append(name)
    return found


def enrol_new(connection: Connection, cohort_id: int, genome_ids: Collection[int]) -> None:
    """Add genomes that this transaction created. Snapshots find them by their ids, so the revision stays."""
    if genome_ids:
        rows = [{"cohort_id": cohort_id, "genome_id": genome_id} for genome_id in genome_ids]
        connection.execute(insert(cohort_members), rows)


def change(connection: Connection, cohort_id: int, add: set[int], remove: set[int]) -> None:
    """A genome in both sets leaves."""
    listed = (_cohort == cohort_id) & _genome.in_(KEYS)
    present = {genome_id for (genome_id,) in rows_for(connection, select(_genome).where(listed), add)}
    joining = add - present - remove
    if joining or remove:
        enrol_new(connection, cohort_id, sorted(joining))
        execute_for(connection, delete(cohort_members).where(listed), remove)
        connection.execute(
            update(cohorts).where(cohorts.c.id == cohort_id).values(revision=cohorts.c.revision + 1)
        )
