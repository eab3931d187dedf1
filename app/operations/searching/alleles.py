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
from genodb.models.tables import Columns, rows_of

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
        owners = {sequence: np.unique(copies) for sequence, copies in carriers.items()}
        owners = dict(sorted(owners.items(), key=lambda allele: (-len(allele[1]), allele[0])))
        sequences, counts = list(owners), [len(one) for one in owners.values()]
        alleles: Columns = {
            "sequence": (str, sequences),
            "is_reference": (bool, [sequence == original for sequence in sequences]),
            "carriers": (int, counts),
            "copies": (int, [len(carriers[sequence]) for sequence in sequences]),
            "frequency": (float, [round(count / len(ids), 6) for count in counts]),
            "genomes": (list[str], [snapshot.names(one).tolist() for one in owners.values()]),
            **_called(sequences, counts, [len(called)] * len(counts)),
        }
        by_group = _by_group(groups, owners, called, original) if groups and owners else None
        partial, absent = without_copy(snapshot, ids, found)
        return Alleles._of_columns(
            by_group or alleles,
            lambda: _with_groups(alleles, by_group) if by_group else rows_of(Allele, alleles),
            reference=locus.name,
            sequence=locus.reference.sequences.names[span.sequence],
            start=span.start,
            end=span.end,
            size=len(ids),
            partial=partial,
            absent=absent,
            warnings=locus.warnings,
        )

    return Recovery(archive, selection).run(answer)


def _called(sequences: list[str], carriers: list[int], called: list[int]) -> Columns:
    shares = [
        round(count / size, 6) if size and "N" not in sequence else None
        for sequence, count, size in zip(sequences, carriers, called, strict=True)
    ]
    return {"called": (int, called), "called_frequency": (float, shares)}


def _by_group(groups: Groups, owners: dict[str, Integers], called: Integers, original: str) -> Columns:
    """A row for each allele and each group that has a genome."""
    sizes = groups.members(groups.ids)
    kept = np.flatnonzero(sizes)
    sequences = [sequence for sequence in owners for _ in kept]
    carriers = np.concatenate([groups.members(ids)[kept] for ids in owners.values()]).tolist()
    size = sizes[kept].tolist() * len(owners)
    table: Columns = {
        "sequence": (str, sequences),
        "is_reference": (bool, [sequence == original for sequence in sequences]),
        "group": (str, [groups.labels[number] for number in kept] * len(owners)),
        "carriers": (int, carriers),
        "size": (int, size),
        "frequency": (float, [round(count / of, 6) for count, of in zip(carriers, size, strict=True)]),
    }
    return table | _called(sequences, carriers, groups.members(called)[kept].tolist() * len(owners))


def _with_groups(alleles: Columns, by_group: Columns) -> list[Allele]:
    rows, labels = rows_of(Allele, alleles), dict.fromkeys(by_group["group"][1])
    counts, called = iter(rows_of(GroupCount, by_group)), iter(rows_of(CalledCount, by_group))
    for allele in rows:
        allele.groups = {label: next(counts) for label in labels}
        allele.called_groups = {label: next(called) for label in labels}
    return rows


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
