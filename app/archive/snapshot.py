"""The catalogue's genomes, blobs and cohorts at one moment, as arrays."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from genodb._app.archive.genome_names import GenomeNames
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Flags, Integers
from genodb._app.store.catalogue import blobs, cohorts, counters, seals
from genodb._app.store.catalogue.blobs import BlobRow
from genodb._app.store.catalogue.cohorts import CohortRow
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.database import Catalogue

NO_IDS: Integers = np.empty(0, np.int64)


class BlobView(NamedTuple):
    row: BlobRow
    member_ids: Integers  # for each member, its genome's id, or -1
    ids: Integers  # of the live members


class CohortView(NamedTuple):
    row: CohortRow
    ids: Integers  # ascending


class Snapshot:
    """Reads no row of a genome, and only the blobs, cohorts and names that changed since `previous`."""

    def __init__(self, catalogue: Catalogue, previous: "Snapshot | None") -> None:
        with catalogue.read() as connection:
            seals.require_tables(connection, "state", "reference_genomes", "blobs", "blob_references")
            self.generation = counters.read(connection).generation
            self.cohorts: dict[str, CohortView] = _read_cohorts(connection, previous)
            self._views: list[BlobView] = _read_blobs(connection, previous._views if previous else [])
            names = previous.genome_names if previous else None
            self.genome_names: GenomeNames = GenomeNames(connection, names)
        self.blobs = self._views
        if catalogue.limit:
            visible = np.sort(np.concatenate([NO_IDS, *(cohort.ids for cohort in self.cohorts.values())]))
            shown = (_view(row, np.where(contains(visible, ids), ids, -1)) for row, ids, _ in self._views)
            self.blobs = [view for view in shown if len(view.ids)]
        self.ids: Integers = np.concatenate([NO_IDS, *(blob.ids for blob in self.blobs)])
        self.ids.sort(kind="stable")
        self.derived: dict[Any, Any] = {}  # what others work out from this snapshot, kept as long as it

    def names(self, ids: Integers) -> Strings:
        texts, rows = self.genome_names.column(ids)
        return texts.take(rows)

    def blobs_holding(self, ids: Integers) -> list[BlobView]:
        if ids is self.ids:
            return self.blobs
        counts = np.bincount(self._blob_numbers[self.ids.searchsorted(ids)])
        return [self.blobs[number] for number in np.flatnonzero(counts)]

    def needing(self, file: str) -> Integers:
        """The genomes that cannot be read without this blob or reference."""
        return np.sort(np.concatenate([NO_IDS, *(blob.ids for blob in self.blobs if blob.row.needs(file))]))

    @cached_property
    def _blob_numbers(self) -> Integers:
        order = np.argsort(np.concatenate([NO_IDS, *(blob.ids for blob in self.blobs)]), kind="stable")
        return np.repeat(np.arange(len(self.blobs)), [len(blob.ids) for blob in self.blobs])[order]


def contains(ascending: Integers, values: Integers) -> Flags:
    """For each value, whether `ascending` has it."""
    if not len(ascending):
        return np.zeros(len(values), np.bool_)
    found: Flags = ascending.take(np.searchsorted(ascending, values), mode="clip") == values
    return found


def _view(row: BlobRow, member_ids: Integers) -> BlobView:
    return BlobView(row, member_ids, member_ids[member_ids >= 0])


def _read_blobs(connection: Connection, previous: list[BlobView]) -> list[BlobView]:
    rows = blobs.every(connection)
    # A blob only ever loses genomes, so the same number means the same ones.
    known = {(blob.row.id, blob.row.live): blob for blob in previous}
    fresh = blobs.genome_ids(connection, [row.id for row in rows if (row.id, row.live) not in known])
    return [
        _view(row, fresh[row.id]) if row.id in fresh else known[row.id, row.live]._replace(row=row)
        for row in rows
    ]


def _read_cohorts(connection: Connection, previous: Snapshot | None) -> dict[str, CohortView]:
    known = {view.row: view for view in previous.cohorts.values()} if previous else {}
    return {
        row.name: known.get(row) or CohortView(row, cohorts.member_ids(connection, row.id))
        for row in cohorts.every(connection)
    }
