"""Chooses what to merge. docs/internals/storage.md explains the tiers."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from genodb._app.store.catalogue.blobs import BlobRow

GROWTH = 3  # A pack is merged only into one at least this many times its work.
# About what takes as long to pack as one block.
BLOCKS_PER_GENOME = 500
UNMATCHED_BASES_PER_BLOCK = 16


class Candidate(NamedTuple):
    blob: BlobRow
    work: int  # of packing its genomes
    weight: int  # the memory that they are known to need for it

    @property
    def is_due(self) -> bool:
        """Loose, or holding a genome that is gone."""
        return not self.blob.packed or self.blob.live < self.blob.members


def work_of(genomes: int, blocks: int, unmatched_bases: int) -> int:
    return genomes * BLOCKS_PER_GENOME + blocks + unmatched_bases // UNMATCHED_BASES_PER_BLOCK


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
        packs = sorted((candidate for candidate in group if not candidate.is_due), key=lambda pack: pack.work)
        packs = packs[: most_blobs - len(due)]
        works = list(accumulate((pack.work for pack in packs), initial=sum(one.work for one in due)))
        weights = list(accumulate((pack.weight for pack in packs), initial=sum(one.weight for one in due)))
        taken = 0
        for count, pack in enumerate(packs, 1):
            if weights[count] <= budget and (thorough or works[count] >= GROWTH * pack.work):
                taken = count
        if due or taken > 1:
            return [candidate.blob for candidate in (*due, *packs[:taken])]
    return []
