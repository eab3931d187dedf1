"""Chooses what to merge. docs/storage.md explains the tiers."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from app.store.catalogue.blobs import BlobRow
from app.store.catalogue.genomes import GenomeRow
from app.store.pack_writer import PACK_BYTES_PER_BLOCK

BYTES_PER_UNMATCHED_BASE = 6  # to sort its suffix
BYTES_PER_GENOME = 2048
LARGEST_BUDGET = BYTES_PER_UNMATCHED_BASE << 30  # A pack's own text must stay below 2^31 bases.
GROWTH = 3  # A pack is merged only into one at least this many times its weight.


class Candidate(NamedTuple):
    blob: BlobRow
    weight: int

    @property
    def is_due(self) -> bool:
        """Loose, or holding a genome that is gone."""
        return not self.blob.packed or self.blob.live < self.blob.members


def weigh(genomes: int, blocks: int, unmatched_bases: int) -> int:
    """About the most memory that packing takes."""
    return (
        genomes * BYTES_PER_GENOME
        + blocks * PACK_BYTES_PER_BLOCK
        + unmatched_bases * BYTES_PER_UNMATCHED_BASE
    )


def next_merge(
    candidates: Sequence[Candidate], budget: int, most_blobs: int, *, thorough: bool
) -> list[BlobRow]:
    """Blobs of one list of references, to be rewritten together; none if there is nothing to do.

    A thorough merge takes all the packs that fit the budget, whatever their tier.
    """
    groups = defaultdict(list)
    for candidate in candidates:
        groups[candidate.blob.references].append(candidate)
    for group in groups.values():
        due = [candidate for candidate in group if candidate.is_due][:most_blobs]
        packs = sorted(
            (candidate for candidate in group if not candidate.is_due), key=lambda pack: pack.weight
        )
        packs = packs[: most_blobs - len(due)]
        sums = list(accumulate((pack.weight for pack in packs), initial=sum(one.weight for one in due)))
        taken = 0
        for count, pack in enumerate(packs, 1):
            if sums[count] <= budget and (thorough or sums[count] >= GROWTH * pack.weight):
                taken = count
        if due or taken > 1:
            return [candidate.blob for candidate in (*due, *packs[:taken])]
    return []


def cut_packs(genomes: Sequence[GenomeRow], budget: int) -> Iterator[Sequence[GenomeRow]]:
    """Runs of genomes within the budget. One that is heavier gets a pack to itself."""
    first = weight = 0
    for number, genome in enumerate(genomes):
        added = weigh(1, genome.blocks, genome.unmatched_bases)
        if weight and weight + added > budget:
            yield genomes[first:number]
            first, weight = number, 0
        weight += added
    if weight:
        yield genomes[first:]
