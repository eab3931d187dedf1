"""Groups genomes by their sketches, and finds the member of a group that the others are most like."""

from collections.abc import Sequence

import numpy as np

from genodb._app.index.sketch import Sketch
from genodb._app.runtime.arrays import running_sum, spread

RELATED = 0.1  # The share of 21-mers that genomes of about 90% identity have in common.
RARE = 0.25  # A k-mer that fewer of the others have counts against a member, as contamination should.
COST_OF_PIECES = 0.02  # Twice the pieces weigh as much as lacking this share of the group's k-mers.


def group_related(sketches: Sequence[Sketch]) -> list[list[int]]:
    """Each sketch's number, once. The first that has no group yet takes all that are related to it.

    Only sketches that share a hash are compared, so many unrelated ones cost little.
    """
    if not sketches:
        return []
    sizes = np.array([len(sketch.hashes) for sketch in sketches])
    hashes = np.concatenate([sketch.hashes for sketch in sketches])
    _, kinds, holders = np.unique(hashes, return_inverse=True, return_counts=True)
    # From here on, only the hashes that several have: each sketch's kinds, and each kind's owners.
    common = holders[kinds] > 1
    kinds, owners = kinds[common], np.arange(len(sizes)).repeat(sizes)[common]
    bounds, owners = owners.searchsorted(np.arange(len(sizes) + 1)), owners[np.argsort(kinds)]
    firsts = running_sum(np.where(holders > 1, holders, 0))
    free, groups = np.ones(len(sizes), bool), []
    for seed in range(len(sizes)):
        if free[seed]:
            own = kinds[bounds[seed] : bounds[seed + 1]]
            shared = np.bincount(owners[spread(firsts[own], holders[own])], minlength=len(sizes))
            # As a share of the larger, so that a plasmid or a gene does not join its genome's group.
            members = free & (shared > RELATED * np.maximum(sizes, sizes[seed]))
            members[seed] = True
            free &= ~members
            groups.append(np.flatnonzero(members).tolist())
    return groups


def most_central(sketches: Sequence[Sketch], pieces: Sequence[int]) -> int:
    """The number of the one with most of the others' k-mers, few of its own, and few pieces."""
    ceiling = min(sketch.ceiling for sketch in sketches)
    samples = [sketch.hashes[: sketch.hashes.searchsorted(ceiling, "right")] for sketch in sketches]
    bounds = running_sum([len(sample) for sample in samples])
    _, kinds, holders = np.unique(np.concatenate(samples), return_inverse=True, return_counts=True)
    others = np.diff(running_sum(holders[kinds] - 1)[bounds]) / max(len(sketches) - 1, 1)
    worth = (others - RARE * np.diff(bounds)) * len(sketches) / max(bounds[-1], 1)
    return int(np.argmax(worth - COST_OF_PIECES * np.log2(np.maximum(pieces, 1))))
