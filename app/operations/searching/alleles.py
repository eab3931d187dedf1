"""The distinct sequences that genomes have at a region of their reference."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from genodb._app.archive.archive import Archive
from genodb._app.archive.conditions import Groups, groups_of
from genodb._app.archive.progress import NO_DEADLINE, Deadline
from genodb._app.archive.recovery import Recovery
from genodb._app.archive.selection import selected_ids
from genodb._app.formats.sequences._render import reverse_complement
from genodb._app.operations.reading.loci import Found, copies_of, find_loci, without_copy
from genodb._app.runtime.arrays import Integers
from genodb.errors import TooLargeError
from genodb.models import Allele, Alleles, CalledCount, GroupCount
from genodb.models.requests import EVERYTHING, Selection

MOST_BASES = 256 << 20  # of all distinct alleles, which are held together
_READ_TOGETHER = 16 << 20
_AS_EXTRACTED = bytes(
    byte if byte in b"ACGT" else ord("T" if byte == ord("U") else "N") for byte in range(256)
)


def find_alleles(
    archive: Archive,
    region: str,
    selection: Selection = EVERYTHING,
    *,
    reference: str | None = None,
    group_by: Sequence[str] | None = None,
    deadline: Deadline = NO_DEADLINE,
) -> Alleles:
    def answer() -> Alleles:
        snapshot = archive.snapshot()
        ids = selected_ids(archive, snapshot, selection)
        groups = None if group_by is None else groups_of(archive, snapshot, ids, group_by)
        (locus,) = find_loci(archive, snapshot.blobs_holding(ids), [region], reference)
        span = locus.region
        found = list(copies_of(archive, snapshot, ids, locus, deadline))
        carriers = _carriers(found, deadline)
        letters = b"".join(locus.reference.letters(span.sequence, span.start, span.end))
        original = letters.upper().translate(_AS_EXTRACTED).decode()
        known = [owners for sequence, owners in carriers.items() if "N" not in sequence]
        called = np.unique(np.concatenate([ids[:0], *known]))
        called_in = groups.tally(called) if groups else {}
        alleles = []
        for sequence, owners in carriers.items():
            distinct = np.unique(owners)
            counts, among_called = _grouped(groups, sequence, distinct, called_in) if groups else (None, None)
            alleles.append(
                Allele(
                    sequence=sequence,
                    is_reference=sequence == original,
                    carriers=len(distinct),
                    copies=len(owners),
                    frequency=round(len(distinct) / len(ids), 6),
                    genomes=snapshot.names(distinct).tolist(),
                    groups=counts,
                    called_groups=among_called,
                    called=len(called),
                    called_frequency=_among(sequence, len(distinct), len(called)),
                )
            )
        partial, absent = without_copy(snapshot, ids, found)
        return Alleles(
            reference=locus.name,
            sequence=locus.reference.sequences.names[span.sequence],
            start=span.start,
            end=span.end,
            size=len(ids),
            alleles=sorted(alleles, key=lambda allele: (-allele.carriers, allele.sequence)),
            partial=partial,
            absent=absent,
            warnings=locus.warnings,
        )

    return Recovery(archive, selection).run(answer)


def _among(sequence: str, carriers: int, called: int) -> float | None:
    return round(carriers / called, 6) if called and "N" not in sequence else None


def _grouped(
    groups: Groups, sequence: str, carriers: Integers, called_in: dict[str, dict[str, float]]
) -> tuple[dict[str, GroupCount], dict[str, CalledCount]]:
    counts = {label: GroupCount.model_validate(one) for label, one in groups.tally(carriers).items()}
    called = {label: int(one["carriers"]) for label, one in called_in.items()}
    return counts, {
        label: CalledCount(called=size, called_frequency=_among(sequence, counts[label].carriers, size))
        for label, size in called.items()
    }


def _carriers(found: list[Found], deadline: Deadline) -> dict[str, list[int]]:
    """For each sequence, a genome's id for each copy of it."""
    carriers: dict[str, list[int]] = defaultdict(list)
    held = 0
    for one in found:
        for genome, sequence in _sequences(one):
            held += 0 if sequence in carriers else len(sequence)
            if held > MOST_BASES:
                raise TooLargeError(
                    f"the alleles pass {MOST_BASES:,} bases; choose a shorter region, or fetch it as FASTA"
                )
            deadline.check()
            carriers[sequence].append(genome)
    return carriers


def _sequences(found: Found) -> Iterator[tuple[int, str]]:
    copies = found.copies
    step = max(1, _READ_TOGETHER // int((copies.end - copies.start).max(initial=1)))
    for first in range(0, len(copies.member), step):
        rows = slice(first, first + step)
        texts = found.blob.extract(copies.start[rows], copies.end[rows]).tolist()
        genomes = found.view.member_ids[copies.member[rows]].tolist()
        for genome, text, reverse in zip(genomes, texts, copies.reverse[rows].tolist(), strict=True):
            yield genome, reverse_complement(text.encode()).decode() if reverse else text
