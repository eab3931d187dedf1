"""Chooses what to merge. docs/storage.md explains the tiers."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from genodb._app.store.catalogue.blobs import BlobRow
from genodb._app.store.catalogue.genomes import GenomeRow

BYTES_PER_BLOCK = 20
BYTES_PER_NEW_BLOCK = 170  # more, for one that no earlier genome has: mostly to sort its context's suffixes
BYTES_PER_UNMATCHED_BASE = 6  # to sort its suffix
BYTES_PER_GENOME = 2048
LARGEST_BUDGET = 8 << 30  # A pack's own text must stay below 2^31 bases.
GROWTH = 3  # A pack is merged only into one at least this many times its weight.


class Candidate(NamedTuple):
    blob: BlobRow
    weight: int

    @property
    def is_due(self) -> bool:
        """Loose, or holding a genome that is gone."""
        return not self.blob.packed or self.blob.live < self.blob.members


def weigh(genomes: int, blocks: int, unmatched_bases: int) -> int:
    """About the most memory that packing takes.

    In a sample of one population, about 1 / n of the nth genome's differences are new.
    """
    new_share = (1 + math.log(genomes)) / genomes if genomes else 0
    return _weight(genomes, blocks, unmatched_bases, new_share)


def _weight(genomes: int, blocks: int, unmatched_bases: int, new_share: float) -> int:
    return (
        genomes * BYTES_PER_GENOME
        + int(blocks * (BYTES_PER_BLOCK + new_share * BYTES_PER_NEW_BLOCK))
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
    blocks, unmatched = sum(one.blocks for one in genomes), sum(one.unmatched_bases for one in genomes)
    # What `next_merge` found to fit must not be cut, or the pieces would be merged again for ever.
    fits = weigh(len(genomes), blocks, unmatched) <= budget
    first = weight = 0
    for number, genome in enumerate(() if fits else genomes):
        weight += _weight(1, genome.blocks, genome.unmatched_bases, 1 / (number - first + 1))
        if number > first and weight > budget:
            yield genomes[first:number]
            first, weight = number, weigh(1, genome.blocks, genome.unmatched_bases)
    if genomes:
        yield genomes[first:]
