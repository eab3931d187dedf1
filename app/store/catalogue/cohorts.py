"""Rows of cohorts, and their members."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from genodb._app.runtime.arrays import Integers
from genodb._app.store.catalogue import counters, name_pages, seals
from genodb._app.store.catalogue.coding import pack_ids, unpack_ids
from genodb._app.store.catalogue.connection import Connection, storable


class CohortRow(NamedTuple):
    id: int
    name: str
    revision: int


def find(connection: Connection, name: str) -> CohortRow | None:
    rows = connection.rows_for("SELECT id, name, revision FROM cohorts WHERE name IN (...)", storable([name]))
    return CohortRow(*rows[0]) if rows else None


def every(connection: Connection) -> list[CohortRow]:
    seals.require_tables(connection, "cohorts")
    return [CohortRow(*row) for row in connection.rows("SELECT id, name, revision FROM cohorts ORDER BY id")]


def create(connection: Connection, name: str) -> CohortRow:
    if connection.limit:
        connection.limit.require_cohort(name)
    row = CohortRow(counters.allocate_ids(connection, 1)[0], name, 0)
    connection.insert("cohorts", (*row._fields, "genome_ids"), [(*row, pack_ids(np.empty(0, np.int64)))])
    return row


def remove(connection: Connection, cohort_id: int) -> None:
    connection.execute("DELETE FROM cohorts WHERE id = ?", cohort_id)
    counters.note_removal(connection)


def size(connection: Connection, cohort_id: int) -> int:
    return len(member_ids(connection, cohort_id))


def member_ids(connection: Connection, cohort_id: int) -> Integers:
    """Ascending."""
    return unpack_ids(connection.value("SELECT genome_ids FROM cohorts WHERE id = ?", cohort_id))


def member_names(connection: Connection, cohort_id: int) -> list[str]:
    return name_pages.look_up(connection, member_ids(connection, cohort_id).tolist())


def of_genomes(connection: Connection, genome_ids: Iterable[int]) -> dict[int, list[str]]:
    """The names of each genome's cohorts."""
    found = defaultdict(list)
    for row, ids in holding(connection, genome_ids):
        for genome_id in ids:
            found[genome_id].append(row.name)
    return found


def holding(connection: Connection, genome_ids: Iterable[int]) -> list[tuple[CohortRow, list[int]]]:
    """Each cohort, with those of the genomes that it has. No seal of `cohort_members` is cheap to check."""
    wanted = np.fromiter(genome_ids, np.int64)
    lists = ((row, member_ids(connection, row.id)) for row in every(connection))
    return [(row, ids[np.isin(ids, wanted)].tolist()) for row, ids in lists]


def change(connection: Connection, cohort_id: int, add: set[int], remove: set[int]) -> None:
    """A genome in both sets leaves."""
    ids, wanted = member_ids(connection, cohort_id), np.array(sorted(add - remove), np.int64)
    joining, leaving = wanted[~np.isin(wanted, ids)], np.isin(ids, list(remove))
    if len(joining) or leaving.any():
        rows = ((cohort_id, genome_id) for genome_id in joining.tolist())
        connection.insert("cohort_members", ("cohort_id", "genome_id"), rows)
        removal = "DELETE FROM cohort_members WHERE cohort_id = ? AND genome_id IN (...)"
        connection.rows_for(removal, ids[leaving].tolist(), cohort_id)
        packed = pack_ids(np.sort(np.concatenate([ids[~leaving], joining])))
        update = "UPDATE cohorts SET revision = revision + 1, genome_ids = ? WHERE id = ?"
        connection.execute(update, packed, cohort_id)


def leave_all(connection: Connection, genome_ids: set[int]) -> None:
    """Also the cohorts that a token's limit hides."""
    connection = connection.unlimited()
    query = "SELECT DISTINCT cohort_id FROM cohort_members WHERE genome_id IN (...)"
    for (cohort_id,) in set(connection.rows_for(query, genome_ids)):
        change(connection, cohort_id, set(), genome_ids)
