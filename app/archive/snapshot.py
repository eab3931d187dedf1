"""The catalogue's genomes, blobs and cohorts at one moment, as arrays."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Flags, Integers
from genodb._app.store.catalogue import blobs, cohorts, counters, genomes
from genodb._app.store.catalogue.blobs import BlobRow
from genodb._app.store.catalogue.cohorts import CohortRow
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.database import Catalogue

NO_IDS: Integers = np.empty(0, np.int64)


class BlobView(NamedTuple):
    row: BlobRow
    member_ids: Integers  # for each member, its genome's id, or -1
    ids: Integers  # of the live members
    names: Strings


class CohortView(NamedTuple):
    row: CohortRow
    ids: Integers  # ascending


class Snapshot:
    """Reads from the catalogue only the blobs and cohorts that changed since `previous`."""

    def __init__(self, catalogue: Catalogue, previous: "Snapshot | None") -> None:
        with catalogue.read() as connection:
            self.counters = counters.read(connection)
            # Under a limit, a change of members also changes which genomes there are.
            if previous and catalogue.limit and cohorts.every(connection) != previous._cohort_rows():
                previous = None
            self._views: list[BlobView] = _read_blobs(connection, previous._views if previous else [])
            self.cohorts = _read_cohorts(connection, previous)
        self.blobs = [view for view in self._views if len(view.ids)]
        self.generation = self.counters.generation
        ids = np.concatenate([NO_IDS, *(blob.ids for blob in self.blobs)])
        order = np.argsort(ids, kind="stable")
        self.ids: Integers = ids[order]
        self._names = Strings.concatenate(blob.names for blob in self.blobs).take(order)
        self._blob_numbers = np.repeat(np.arange(len(self.blobs)), [len(b.ids) for b in self.blobs])[order]
        if previous and previous.counters.removals != self.counters.removals:
            for name, (row, members) in self.cohorts.items():
                self.cohorts[name] = CohortView(row, members[contains(self.ids, members)])
        self.derived: dict[Any, Any] = {}  # what others work out from this snapshot, kept as long as it

    def names(self, ids: Integers) -> Strings:
        return self._names.take(np.searchsorted(self.ids, ids))

    def blobs_holding(self, ids: Integers) -> list[BlobView]:
        numbers = np.unique(self._blob_numbers[np.searchsorted(self.ids, ids)])
        return [self.blobs[number] for number in numbers]

    def needing(self, file: str) -> Integers:
        """The genomes that cannot be read without this blob or reference."""
        return np.sort(np.concatenate([NO_IDS, *(blob.ids for blob in self.blobs if blob.row.needs(file))]))

    def _cohort_rows(self) -> list[CohortRow]:
        return [view.row for view in self.cohorts.values()]


def contains(ascending: Integers, values: Integers) -> Flags:
    """For each value, whether `ascending` has it."""
    if not len(ascending):
        return np.zeros(len(values), np.bool_)
    found: Flags = ascending.take(np.searchsorted(ascending, values), mode="clip") == values
    return found


def _read_blobs(connection: Connection, previous: list[BlobView]) -> list[BlobView]:
    rows = blobs.every(connection)
    # A blob only ever loses genomes, so the same number means the same ones.
    known = {(blob.row.id, blob.row.live): blob for blob in previous}
    members = defaultdict(list)
    for member in genomes.members(connection, [row.id for row in rows if (row.id, row.live) not in known]):
        members[member[0]].append(member)
    views = []
    for row in rows:
        if view := known.get((row.id, row.live)):
            views.append(view._replace(row=row))
            continue
        numbers, ids = ([member[field] for member in members[row.id]] for field in (1, 2))
        names = [member[3] for member in members[row.id]]
        member_ids = np.full(row.members, -1, np.int64)
        member_ids[np.array(numbers, np.int64)] = ids
        views.append(BlobView(row, member_ids, np.array(ids, np.int64), Strings.of(names)))
    return views


def _read_cohorts(connection: Connection, previous: Snapshot | None) -> dict[str, CohortView]:
    """Members that have left the archive since `previous` may remain."""
    newcomers = cohorts.members_from(connection, previous.counters.next_id) if previous else {}
    views = {}
    for row in cohorts.every(connection):
        view = previous.cohorts.get(row.name) if previous else None
        if view is None or view.row != row:
            view = CohortView(row, np.array(cohorts.member_ids(connection, row.id), np.int64))
        elif row.id in newcomers:
            view = CohortView(row, np.append(view.ids, newcomers[row.id]))
        views[row.name] = view
    return views
