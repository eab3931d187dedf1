"""Collections too large to write out. Any genome can be made again from its number, to check an answer."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from benchmarks.datasets import Collection
from benchmarks.fasta import LETTERS, format_record, read_records
from benchmarks.variation import Panel, mutate

CROSSOVERS = 5
MUTATIONS = 3


class Simulation(ABC):
    @abstractmethod
    def letters(self, number: int) -> bytes: ...

    def name(self, number: int) -> str:
        return f"simulated{number:06}"

    def record(self, number: int) -> tuple[str, bytes]:
        return self.name(number), self.letters(number)

    def stream(self, count: int) -> Iterator[bytes]:
        """The first genomes, as one multi-FASTA."""
        return (format_record(*self.record(number)) for number in range(count))


class Recombinants(Simulation):
    """Mosaics of human600's haplotypes."""

    def __init__(self, human: Collection) -> None:
        self.reference = read_records(human.reference)[0][1]
        panel = Panel.read(human.folder / "cohort.vcf.gz")
        self.variants, self.haplotypes = panel.variants, np.ascontiguousarray(panel.carried.T)

    def letters(self, number: int) -> bytes:
        random = np.random.default_rng(number)
        donors = self.haplotypes[random.integers(len(self.haplotypes), size=CROSSOVERS + 1)]
        carried, cuts = donors[0], np.sort(random.integers(len(self.variants), size=CROSSOVERS))
        for donor, cut in zip(donors[1:], cuts, strict=True):
            carried[cut:] = donor[cut:]
        return mutate(self.reference, self.variants, carried)


class Outbreak(Simulation):
    """Real viral genomes, with their N runs and IUPAC codes, each with a few letters drawn anew."""

    def __init__(self, viruses: Collection, most: int) -> None:
        self.real = [read_records(path)[0][1] for path in viruses.genomes]
        random = np.random.default_rng(0)
        self.parents = random.integers(len(self.real), size=most).tolist()
        self.places = random.integers(1 << 30, size=(most, MUTATIONS)).tolist()
        self.changes = random.choice(LETTERS, size=(most, MUTATIONS)).tolist()

    def letters(self, number: int) -> bytes:
        letters = bytearray(self.real[self.parents[number]])
        for place, letter in zip(self.places[number], self.changes[number], strict=True):
            letters[place % len(letters)] = letter
        return bytes(letters)
