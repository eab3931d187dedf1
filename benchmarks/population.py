"""Simulates the variants of a population that grew fast, as ours did, so that most of them are rare."""

from collections.abc import Iterator
from importlib import import_module

import numpy as np

from benchmarks.fasta import LETTERS
from benchmarks.variation import Flags, Variant

STRETCH = 3_000_000  # bases that are simulated at once, with a seed of their own
DELETIONS, INDELS = 0.04, 0.07  # shares of all sites
CHANGES = [2, 2, 2, 2, 1, 3]  # of a base's code, so that two in three are transitions


def simulate(letters: bytes, people: int) -> Iterator[tuple[Variant, Flags]]:
    """Sites that do not overlap, each with the haplotypes that carry it."""
    msprime = import_module("msprime")
    history = msprime.Demography()
    history.add_population(initial_size=500_000, growth_rate=0.013)
    history.add_population_parameters_change(time=270, initial_size=15_000, growth_rate=0)
    for start in range(0, len(letters), STRETCH):
        end, random, taken = min(start + STRETCH, len(letters)), np.random.default_rng(start), start
        seeded = {"random_seed": start + 1}
        ancestry = msprime.sim_ancestry(
            people, demography=history, sequence_length=end - start, recombination_rate=1.2e-8, **seeded
        )
        mutated = msprime.sim_mutations(ancestry, rate=1.4e-8, model=msprime.BinaryMutationModel(), **seeded)
        for site in mutated.variants():
            position, kind, length = start + int(site.site.position), random.random(), random.geometric(0.35)
            old = letters[position : position + 1 + length * (kind < DELETIONS)]
            if taken <= position <= end - len(old) and not old.strip(b"ACGT") and site.genotypes.any():
                new, taken = old[:1], position + len(old)
                if kind >= INDELS:
                    new = LETTERS[b"ACGT".index(old) ^ random.choice(CHANGES)].tobytes()
                elif kind >= DELETIONS:
                    new += LETTERS[random.integers(0, 4, length)].tobytes()
                yield Variant(position, old, new), site.genotypes == 1
