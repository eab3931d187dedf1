"""Which genomes an operation covers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Selection:
    """The union of these cohorts and genomes. With neither, every genome.

    `where` narrows that to those whose metadata meets conditions such as `date>=2020-03`.
    """

    cohorts: tuple[str, ...] = ()
    genomes: tuple[str, ...] = ()
    where: tuple[str, ...] = ()


EVERYTHING = Selection()
