"""Turns the names that users give into rows and ids, or into an error with the nearest names."""

from collections.abc import Iterable, Sequence

import numpy as np

from genodb._app.archive.archive import Archive
from genodb._app.archive.names import not_found
from genodb._app.archive.snapshot import Snapshot, contains
from genodb._app.runtime.arrays import Integers
from genodb._app.store.catalogue import blobs, cohorts, genomes, references
from genodb._app.store.catalogue.blobs import BlobRow
from genodb._app.store.catalogue.coding import damaged
from genodb._app.store.catalogue.cohorts import CohortRow
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.genomes import GenomeRow
from genodb._app.store.catalogue.references import ReferenceRow
from genodb.errors import ForbiddenError
from genodb.models.requests import Selection

_NEIGHBOURS = 200
_MOST_PLACES = 10_000


def selected_ids(archive: Archive, snapshot: Snapshot, selection: Selection) -> Integers:
    """Ascending. An unknown cohort, genome or column is an error."""
    if selection.with_variant:
        from genodb._app.archive.carriers import carriers_of  # Most commands start sooner without.

        return carriers_of(archive, snapshot, selection)
    if selection.where:
        from genodb._app.archive.conditions import narrow

        ids = selected_ids(archive, snapshot, selection.as_a(Selection, where=()))
        return narrow(archive, snapshot, ids, selection.where)
    if not (selection.cohorts or selection.genomes):
        return snapshot.ids
    parts = []
    for name in selection.cohorts:
        if name not in snapshot.cohorts:
            raise not_found("cohort", name, snapshot.cohorts)
        parts.append(snapshot.cohorts[name].ids)
    if selection.genomes:
        with archive.catalogue.read() as connection:
            rows = genome_rows(connection, selection.genomes)
        ids = np.array([row.id for row in rows], np.int64)
        if not (known := contains(snapshot.ids, ids)).all():  # It came after the snapshot.
            raise not_found("genome", rows[known.argmin()].name, [])
        parts.append(np.sort(ids))
    return parts[0] if len(parts) == 1 else np.unique(np.concatenate(parts))


def named_by(archive: Archive, selection: Selection) -> list[str]:
    """For an operation that changes things, to which an empty selection means no genome."""
    if not (selection.cohorts or selection.where or selection.with_variant):
        return list(selection.genomes)
    snapshot = archive.snapshot()
    return snapshot.names(selected_ids(archive, snapshot, selection)).tolist()


def genome_rows(connection: Connection, names: Sequence[str]) -> list[GenomeRow]:
    """In the order given, each once."""
    found = genomes.by_name(connection, names)
    for name in names:
        if name not in found:
            raise not_found("genome", name, genomes.names_near(connection, name, _NEIGHBOURS))
    return [found[name] for name in dict.fromkeys(names)]


def find_genome(archive: Archive, name: str) -> tuple[GenomeRow, BlobRow]:
    """Remembered until the catalogue changes, since asking it takes longer than reading a region."""
    generation = archive.catalogue.generation()
    place = archive.places.get(name)
    if place is None or place[0] != generation:
        with archive.catalogue.read() as connection:
            (row,) = genome_rows(connection, [name])
            if not (home := blobs.by_id(connection, [row.blob_id]).get(row.blob_id)):
                raise damaged("a blob has no reference")
            place = generation, row, home
        if len(archive.places) >= _MOST_PLACES:
            archive.places.clear()
        archive.places[name] = place
    return place[1:]


def reference_rows(connection: Connection, names: Sequence[str]) -> list[ReferenceRow]:
    """In the order given, each once."""
    found, withheld = references.by_name(connection, names), references.withheld(connection)
    for name in names:
        if name not in found:
            raise not_found("reference", name, [row.name for row in references.every(connection)])
        if found[name].id in withheld:
            raise ForbiddenError(
                f"reference {name!r} was made of a genome that this token does not see; have that genome "
                "join one of the token's cohorts, or have its file added with `genodb add-reference`"
            )
    return [found[name] for name in dict.fromkeys(names)]


def require_readable(archive: Archive, homes: Iterable[BlobRow]) -> None:
    """Before an answer that places genomes on their references, and so would spell those out."""
    if archive.catalogue.limit:
        with archive.catalogue.read() as connection:
            reference_rows(connection, sorted({link.name for home in homes for link in home.references}))


def cohort_row(connection: Connection, name: str) -> CohortRow:
    if row := cohorts.find(connection, name):
        return row
    raise not_found("cohort", name, [row.name for row in cohorts.every(connection)])
