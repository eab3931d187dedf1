"""Finds a region of a reference in many genomes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from app.formats.arrays import Integers
from app.formats.regions import Region, SequenceLengths, parse_region
from app.operations.archive import Archive
from app.operations.control import Deadline
from app.operations.names import listing
from app.operations.resolve import reference_rows
from app.operations.snapshot import BlobView, Snapshot, contains
from app.search.projection import Copies, project
from app.store.blob import Blob
from app.store.catalogue import references
from app.store.reference import Reference
from genodb.errors import InvalidInputError, NotFoundError


@dataclass
class Locus:
    name: str  # of the reference
    file: str
    reference: Reference
    region: Region


@dataclass
class Found:
    """What one blob holds of a locus."""

    view: BlobView
    blob: Blob
    copies: Copies


def find_loci(
    archive: Archive, views: Sequence[BlobView], regions: Sequence[str], reference: str | None
) -> list[Locus]:
    """Without `reference`, each region is on the one of the blobs' references that has its sequence."""
    with archive.catalogue.read() as connection:
        rows = references.every(connection) if reference is None else reference_rows(connection, [reference])
    used = {link.name for view in views for link in view.row.references}
    rows = [row for row in rows if row.name in used] or rows
    if not rows:
        raise NotFoundError("the archive has no reference yet; add one first, as with `genodb add-reference`")
    opened = [archive.shelf.reference(row.file) for row in rows]
    lengths = [SequenceLengths(one.sequences.names, one.sequences.lengths) for one in opened]
    loci = []
    for text in regions:
        choices, misses = [], []
        for row, one, sequences in zip(rows, opened, lengths, strict=True):
            try:
                choices.append(Locus(row.name, row.file, one, parse_region(text, sequences)))
            except NotFoundError as error:
                misses.append(f"in the reference {row.name!r}, {error}")
        if not choices:
            raise NotFoundError("; ".join(misses[:3]))
        if len(choices) > 1:
            names = listing([choice.name for choice in choices])
            raise InvalidInputError(f"the region {text} may be on any of {names}; name the reference")
        loci.append(choices[0])
    return loci


def copies_of(
    archive: Archive, snapshot: Snapshot, ids: Integers, locus: Locus, deadline: Deadline | None
) -> Iterator[Found]:
    for view in snapshot.blobs_holding(ids):
        files = [link.file for link in view.row.references]
        if locus.file in files:
            if deadline:
                deadline.check()
            blob = archive.shelf.blob(view.row)
            members = np.flatnonzero(contains(ids, view.member_ids))
            reference = blob.references[files.index(locus.file)]
            yield Found(view, blob, project(blob, reference, locus.region, members))


def without_copy(snapshot: Snapshot, ids: Integers, found: Sequence[Found]) -> tuple[list[str], list[str]]:
    """The names of the genomes that hold only a part of the locus, and of those that hold none of it."""
    whole = np.concatenate([ids[:0], *(one.view.member_ids[one.copies.member] for one in found)])
    partial = np.sort(np.concatenate([ids[:0], *(one.view.member_ids[one.copies.partial] for one in found)]))
    absent = np.setdiff1d(ids, np.concatenate([whole, partial]))
    return snapshot.names(partial).tolist(), snapshot.names(absent).tolist()
