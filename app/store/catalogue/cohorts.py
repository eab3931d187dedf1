"""Rows of cohorts, and their members."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from genodb._app.store.catalogue import counters
from genodb._app.store.catalogue.connection import Connection, storable


class CohortRow(NamedTuple):
    id: int
    name: str
    revision: int


def find(connection: Connection, name: str) -> CohortRow | None:
    rows = connection.rows_for("SELECT id, name, revision FROM cohorts WHERE name IN (...)", storable([name]))
    return CohortRow(*rows[0]) if rows else None


def every(connection: Connection) -> list[CohortRow]:
    return [CohortRow(*row) for row in connection.rows("SELECT id, name, revision FROM cohorts ORDER BY id")]


def create(connection: Connection, name: str) -> CohortRow:
    if connection.limit:
        connection.limit.require_cohort(name)
    row = CohortRow(counters.allocate_ids(connection, 1)[0], name, 0)
    connection.insert("cohorts", row._fields, [row])
    return row


def remove(connection: Connection, cohort_id: int) -> None:
    connection.execute("DELETE FROM cohorts WHERE id = ?", cohort_id)
    counters.note_removal(connection)


def size(connection: Connection, cohort_id: int) -> int:
    return int(connection.value("SELECT count(*) FROM cohort_members WHERE cohort_id = ?", cohort_id))


def member_ids(connection: Connection, cohort_id: int) -> list[int]:
    """Ascending."""
    return connection.column("SELECT genome_id FROM cohort_members WHERE cohort_id = ? ORDER BY 1", cohort_id)


def member_names(connection: Connection, cohort_id: int) -> list[str]:
    statement = "SELECT name FROM genomes JOIN cohort_members ON genome_id = id WHERE cohort_id = ?"
    return connection.column(f"{statement} ORDER BY id", cohort_id)


def members_from(connection: Connection, first_genome_id: int) -> dict[int, list[int]]:
    """For each cohort, its members with this id or a later one, ascending."""
    found = defaultdict(list)
    statement = "SELECT cohort_id, genome_id FROM cohort_members WHERE genome_id >= ? ORDER BY genome_id"
    for cohort_id, genome_id in connection.rows(statement, first_genome_id):
        found[cohort_id].append(genome_id)
    return found


def of_genomes(connection: Connection, genome_ids: Iterable[int]) -> dict[int, list[str]]:
    """The names of each genome's cohorts."""
    found = defaultdict(list)
    statement = """SELECT genome_id, name FROM cohort_members JOIN cohorts ON id = cohort_id
        WHERE genome_id IN (...) ORDER BY genome_id, cohort_id"""
    for genome_id, name in connection.rows_for(statement, genome_ids):
        found[genome_id].append(name)
    return found


def enrol_new(connection: Connection, cohort_id: int, genome_ids: Collection[int]) -> None:
    """Add genomes that this transaction created. Snapshots find them by their ids, so the revision stays."""
    connection.insert("cohort_members", ("cohort_id", "genome_id"), ((cohort_id, one) for one in genome_ids))


def change(connection: Connection, cohort_id: int, add: set[int], remove: set[int]) -> None:
    """A genome in both sets leaves."""
    listed = "FROM cohort_members WHERE cohort_id = ? AND genome_id IN (...)"
    present = {one for (one,) in connection.rows_for(f"SELECT genome_id {listed}", add, cohort_id)}
    joining = add - present - remove
    if joining or remove:
        enrol_new(connection, cohort_id, sorted(joining))
        connection.rows_for(f"DELETE {listed}", remove, cohort_id)
        connection.execute("UPDATE cohorts SET revision = revision + 1 WHERE id = ?", cohort_id)
