"""Gives many genomes as one FASTA, whole or at regions of their reference, with PanSN headers."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from genodb._app.archive.archive import Archive
from genodb._app.archive.names import listing
from genodb._app.archive.progress import NO_DEADLINE, Deadline
from genodb._app.archive.recovery import Recovery
from genodb._app.archive.selection import selected_ids
from genodb._app.archive.snapshot import Snapshot, contains
from genodb._app.formats.sequences.regions import Region
from genodb._app.operations.reading.fasta import joined, region_text, wanted_regions
from genodb._app.operations.reading.loci import Found, copies_of, find_loci, without_copy
from genodb._app.runtime.arrays import Integers
from genodb._app.store.catalogue.blobs import BlobRow
from genodb.errors import ConflictError, TooLargeError
from genodb.models.base import Stream
from genodb.models.requests import Selection

MOST_COPIES = 50_000_000  # whose places are all found before the first is given


def get_cohort_fasta(
    archive: Archive,
    selection: Selection,
    regions: Sequence[str] = (),
    *,
    bed: str | None = None,
    reference: str | None = None,
    reverse_complement: bool = False,
    stranded: bool = False,
    deadline: Deadline = NO_DEADLINE,
) -> Stream:
    """Region by region, and within each in the order of adding. A copy is given on the reference's strand."""
    wanted, minus, notes = wanted_regions(regions, bed, stranded)
    chosen: list[Integers] = []
    recovery = Recovery(archive, selection)
    warnings: list[str] = []

    def start() -> Iterator[bytes]:
        snapshot = archive.snapshot()
        if not recovery.has_given:
            chosen[:] = [selected_ids(archive, snapshot, selection)]
        ids = chosen[0]
        if not contains(snapshot.ids, ids).all():
            raise ConflictError("a genome was removed while it was being read; ask again")
        warnings[:] = notes if len(ids) else ["no genome is selected"]
        if not wanted:
            return joined(_whole_genomes(archive, snapshot, ids, reverse_complement))
        if len(wanted) * len(ids) > MOST_COPIES:
            raise TooLargeError(
                f"{len(wanted):,} regions of {len(ids):,} genomes are over {MOST_COPIES:,} records; "
                "ask for them in parts"
            )
        places = []
        for locus in find_loci(archive, snapshot.blobs_holding(ids), wanted, reference):
            places.append(found := list(copies_of(archive, snapshot, ids, locus, deadline)))
            warnings.extend(filter(None, [locus.region.warning, *locus.caveats]))
            for names, fault in zip(without_copy(snapshot, ids, found), ("only a part", "none"), strict=True):
                if names:
                    warnings.append(f"left out, with {fault} of {locus.region.label}: {listing(names)}")
        return joined(
            chunk
            for number, found in enumerate(places)
            for chunk in _copies(snapshot, found, reverse_complement != (number in minus))
        )

    return Stream(recovery.stream(start), warnings=warnings)


def pansn_name(genome: str, sequence: str) -> str:
    """`sample#haplotype#sequence`. A genome whose name ends in no haplotype has the haplotype 0."""
    parts = re.fullmatch(r"(.+)#([0-9]+)", genome)
    sample, haplotype = parts.groups() if parts else (genome, "0")
    sample = re.sub(r"[\s#]", "_", sample)
    return f"{sample}#{haplotype}#{sequence.removeprefix(f'{sample}#{haplotype}#').replace('#', '_')}"


def _whole_genomes(archive: Archive, snapshot: Snapshot, ids: Integers, reverse: bool) -> Iterator[bytes]:
    homes: dict[int, tuple[BlobRow, int]] = {}
    for view in snapshot.blobs_holding(ids):
        members = np.flatnonzero(contains(ids, view.member_ids))
        homes |= {int(view.member_ids[member]): (view.row, member) for member in members.tolist()}
    for number, name in zip(ids.tolist(), snapshot.names(ids).tolist(), strict=True):
        row, member = homes[number]
        genome = archive.files.blob(row).genome(member)
        lengths = genome.sequences.lengths.tolist()
        for sequence, label in enumerate(genome.sequences.names):
            yield from region_text(
                genome, Region(sequence, 0, lengths[sequence], pansn_name(name, label)), reverse
            )


def _copies(snapshot: Snapshot, found: list[Found], reverse: bool) -> Iterator[bytes]:
    order = sorted(
        (genome, number, row)
        for number, one in enumerate(found)
        for row, genome in enumerate(one.view.member_ids[one.copies.member].tolist())
    )
    names = snapshot.names(np.array([genome for genome, _, _ in order], np.int64)).tolist()
    for name, (_, number, row) in zip(names, order, strict=True):
        blob, copies = found[number].blob, found[number].copies
        genome = blob.genome(int(copies.member[row]))
        sequence = int(copies.sequence[row] - blob.contents.member_sequences[genome.member])
        origin = blob.contents.sequence_starts[copies.sequence[row]]
        start, end = int(copies.start[row] - origin), int(copies.end[row] - origin)
        label = f"{pansn_name(name, genome.sequences.names[sequence])}:{start + 1}-{end}"
        yield from region_text(
            genome, Region(sequence, start, end, label), reverse != bool(copies.reverse[row])
        )
