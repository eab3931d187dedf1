"""Finds a region of a reference in many genomes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from genodb._app.archive.archive import Archive
from genodb._app.archive.names import chosen_positions, listing
from genodb._app.archive.progress import Deadline
from genodb._app.archive.selection import reference_rows, require_readable
from genodb._app.archive.snapshot import BlobView, Snapshot, contains
from genodb._app.formats.sequences.regions import (
    NAMELESS,
    Region,
    SequenceLengths,
    check_region_count,
    parse_region,
)
from genodb._app.runtime.arrays import Integers
from genodb._app.search.loci.projection import Copies, project
from genodb._app.store.blob import Blob
from genodb._app.store.catalogue import references
from genodb._app.store.catalogue.references import ReferenceRow
from genodb._app.store.references.reference import Reference
from genodb.errors import InvalidInputError, NotFoundError


@dataclass
class Locus:
    name: str  # of the reference
    file: str
    reference: Reference
    region: Region
    caveats: list[str]  # of the reference, where the user named only positions

    @property
    def warnings(self) -> list[str]:
        span, name = self.region, self.reference.sequences.names[self.region.sequence]
        if span.start_alone and span.end - span.start > 1:
            base = f"{name}:{span.start + 1}-{span.start + 1}"
            slip = f"the region {span.label} runs to the end of {name}; for one base, write {base}"
            return [slip, *self.caveats]
        return [span.warning, *self.caveats] if span.warning else self.caveats


@dataclass
class Found:
    """What one blob holds of a locus."""

    view: BlobView
    blob: Blob
    copies: Copies


def references_of(archive: Archive, views: Sequence[BlobView], reference: str | None) -> list[ReferenceRow]:
    """The one that is named, or else those of these blobs."""
    require_readable(archive, (view.row for view in views if reference is None))
    with archive.catalogue.read() as connection:
        rows = references.every(connection) if reference is None else reference_rows(connection, [reference])
    used = {link.name for view in views for link in view.row.references}
    rows = [row for row in rows if row.name in used] or rows
    if not rows:
        raise NotFoundError("the archive has no reference yet; add one first, as with `genodb add-reference`")
    return rows


def find_loci(
    archive: Archive, views: Sequence[BlobView], regions: Sequence[str], reference: str | None
) -> list[Locus]:
    """Without `reference`, each region is on the one of the blobs' references that has its sequence."""
    check_region_count(len(regions))
    rows = references_of(archive, views, reference)
    opened = [archive.files.reference(row.file) for row in rows]
    lengths = [SequenceLengths(one.sequences.names, one.sequences.lengths) for one in opened]
    loci, given = [], [row.name for row in rows if not row.chosen]
    for text in regions:
        choices, misses, is_nameless = [], [], NAMELESS.fullmatch(text.strip())
        for row, one, sequences in zip(rows, opened, lengths, strict=True):
            caveats = [chosen_positions([row.name])] if row.chosen and is_nameless else []
            try:
                choices.append(Locus(row.name, row.file, one, parse_region(text, sequences), caveats))
            except NotFoundError as error:
                misses.append(f"in the reference {row.name!r}, {error}")
        if not choices:
            raise NotFoundError("; ".join(misses[:3]))
        # A reference that `add` chose does not make a region of the user's own ambiguous.
        choices = [one for one in choices if one.name in given] or choices
        rivals = [one.name for one in choices]
        if is_nameless:
            rivals = given if choices[0].name in given else [row.name for row in rows]
        if len(rivals) > 1:
            names = listing(rivals)
            raise InvalidInputError(f"the region {text} may be on any of {names}; name the reference")
        loci.append(choices[0])
    return loci


def copies_of(
    archive: Archive, snapshot: Snapshot, ids: Integers, locus: Locus, deadline: Deadline
) -> Iterator[Found]:
    for view in snapshot.blobs_holding(ids):
        files = [link.file for link in view.row.references]
        if locus.file in files:
            deadline.check()
            blob = archive.files.blob(view.row)
            members = np.flatnonzero(contains(ids, view.member_ids))
            reference = blob.references[files.index(locus.file)]
            yield Found(view, blob, project(blob, reference, locus.region, members))


def without_copy(snapshot: Snapshot, ids: Integers, found: Sequence[Found]) -> tuple[list[str], list[str]]:
    """The names of the genomes that hold only a part of the locus, and of those that hold none of it."""
    whole = np.concatenate([ids[:0], *(one.view.member_ids[one.copies.member] for one in found)])
    partial = np.sort(np.concatenate([ids[:0], *(one.view.member_ids[one.copies.partial] for one in found)]))
    absent = np.setdiff1d(ids, np.concatenate([whole, partial]))
    return snapshot.names(partial).tolist(), snapshot.names(absent).tolist()
