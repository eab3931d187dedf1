"""Which genomes an operation covers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Selection:
    """The union of these cohorts and genomes. With neither, every genome."""

    cohorts: tuple[str, ...] = ()
    genomes: tuple[str, ...] = ()


EVERYTHING = Selection()
