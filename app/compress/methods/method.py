"""What every method offers, and the default one."""

import mmap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from genodb._app.compress._blocks import Blocks
from genodb._app.compress._factorizer import Factorizer
from genodb._app.compress.frames import encode_frame
from genodb._app.compress.methods.allowance import Allowance
from genodb._app.formats.sequences.fasta import Frame
from genodb._app.index._kmers import KmerTable
from genodb._app.index.reference_index import ReferenceIndex
from genodb._app.runtime._bases import Bases
from genodb._app.runtime._guard import CHUNK_SIZE, Guard
from genodb._app.runtime.container import Container

CHUNK_WORDS = CHUNK_SIZE // 8


class Source(Protocol):
    """A stored reference, whose `bases` are the section of that name in its `container`."""

    container: Container
    bases: Bases
    index: ReferenceIndex

    @property
    def kmers(self) -> KmerTable: ...


class Method(ABC):
    """Has its indexes ready, and serves any number of genomes and threads."""

    def __init__(self, references: Sequence[Source], allowance: Allowance) -> None:
        self._mapped = [reference.bases for reference in references]
        self._containers = [reference.container for reference in references]
        self._paged = not allowance.holds_kmer_tables(sum(map(len, self._mapped)))

    @abstractmethod
    def factorize(self, frame: Frame) -> Blocks: ...

    @property
    @abstractmethod
    def index_bytes(self) -> int: ...

    def end_genome(self) -> None:  # noqa: B027 - most methods learn nothing
        """Learn from the frames so far."""

    def sources(self) -> list[Bases]:
        """The references' bases, for one frame's blocks to point into."""
        if not self._paged:
            return self._mapped
        return [_page(*pair) for pair in zip(self._containers, map(len, self._mapped), strict=True)]


class Following(Method):
    """The default parse, over the given k-mer tables."""

    def __init__(self, references: Sequence[Source], allowance: Allowance, tables: list[KmerTable]) -> None:
        super().__init__(references, allowance)
        self._tables = tables

    def factorize(self, frame: Frame) -> Blocks:
        factorizer = Factorizer(self._tables)
        factorizer.add(frame.layout, frame.bases)
        return factorizer.blocks

    @property
    def index_bytes(self) -> int:
        return sum(table.slots.nbytes for table in self._tables)


class Smallest(Method):
    """Parses each frame in several ways, and keeps the one that codes to the fewest bytes."""

    def __init__(self, references: Sequence[Source], allowance: Allowance, methods: list[Method]) -> None:
        super().__init__(references, allowance)
        self._methods = methods

    def factorize(self, frame: Frame) -> Blocks:
        parses = (method.factorize(frame) for method in self._methods)
        return min(parses, key=lambda blocks: len(encode_frame(frame.layout, blocks, [])))

    @property
    def index_bytes(self) -> int:
        return sum(method.index_bytes for method in self._methods)


def _page(container: Container, length: int) -> Bases:
    """Bases that are read in as they are touched, a chunk at a time. A mapping may take in 2 MiB at once."""
    count = (length >> 5) + 2
    room = mmap.mmap(-1, 8 * count, mmap.MAP_PRIVATE)
    if hasattr(mmap, "MADV_NOHUGEPAGE"):
        room.madvise(mmap.MADV_NOHUGEPAGE)
    words = np.frombuffer(room, np.uint64)

    def load(chunk: int) -> None:
        start, end = chunk * CHUNK_WORDS, min(count, (chunk + 1) * CHUNK_WORDS)
        words[start:end] = container.copy("bases", np.uint64, start, end)

    return Bases.view(words, length, Guard(memoryview(room), load))
