"""A reference's k-mer table: built in memory, or kept as a mapped file where that would take a while."""

from pathlib import Path

import numpy as np

from genodb._app.index._kmers import KmerTable
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.container import Container, ContainerWriter

KIND, VERSION = b"k", 1
STORED = 1 << 24  # With fewer bases, building takes a few hundredths of a second at most.
LARGE = 1 << 28  # From here on, 16-mers recur by chance, and a dense table would take gigabytes.


def build_kmer_table(bases: Bases) -> KmerTable:
    return KmerTable(bases, 16, 16) if len(bases) < LARGE else KmerTable(bases, 20, 32)


def write_kmer_table(path: Path, bases: Bases) -> None:
    table = build_kmer_table(bases)
    with ContainerWriter(path, KIND, VERSION) as writer:
        writer.append("slots", table.slots)
        writer.finish({"k": table.k, "step": table.step}, durable=False)


def map_kmer_table(container: Container, bases: Bases) -> KmerTable:
    container.fetch()
    slots = container.unchecked("slots", np.uint32)
    table: KmerTable = container.parse(
        lambda: KmerTable(bases, container.about["k"], container.about["step"], slots)
    )
    return table
