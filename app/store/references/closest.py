"""Picks the stored reference that has most of a genome's k-mers, from the start of the genome's stream."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from genodb._app.formats.sequences.fasta import FastaReader
from genodb._app.formats.streams import Readable
from genodb._app.index import sketch
from genodb._app.runtime.arrays import Integers
from genodb._app.store.derived import open_derived
from genodb._app.store.references.reference import Reference

GENOME_HASHES = 4096
FEWEST_REFERENCE_HASHES = 1 << 16
BASES_PER_HASH = 8192  # of a long reference
SAMPLE_BASES = 4 << 20  # not counting N, with which a chromosome may start for megabases
SAMPLE_FRAME = 256 << 10


class Chooser:
    """Threads may share it. A reference's sketch is built on first use, and kept under index/."""

    def __init__(self, references: Sequence[Reference], index_folder: Path) -> None:
        self._lengths = [len(reference.bases) for reference in references]
        self._sketches = [_open_sketch(reference, index_folder) for reference in references]

    @contextmanager
    def choose(self, source: Readable, spool: Path | None = None) -> Iterator[tuple[int, float, Readable]]:
        """The reference's number, the share of the genome that it has, and the stream from its start."""
        with tempfile.SpooledTemporaryFile(SAMPLE_FRAME, dir=str(spool) if spool else None) as head:
            replay, genome, known = _Replay(source, head), sketch.Sketch(GENOME_HASHES), 0
            for frame in FastaReader(replay, SAMPLE_FRAME).map(lambda frame: frame, threads=1):
                genome.add(frame.layout, frame.bases)
                known += len(frame.bases) - sketch.masked_length(frame.layout)
                if known >= SAMPLE_BASES:
                    break
            replay.rewind()
            yield *self.closest(genome), replay

    def closest(self, genome: sketch.Sketch) -> tuple[int, float]:
        """The reference's number, and the share of the genome that it has."""
        shares = [genome.containment(*one) for one in self._sketches]
        # Where nothing is found, the longest reference's sketch is the likeliest to have missed it.
        best = max(range(len(shares)), key=lambda at: (shares[at], 0 if shares[at] else self._lengths[at]))
        return best, shares[best]


def _open_sketch(reference: Reference, index_folder: Path) -> tuple[Integers, int]:
    path = index_folder / f"{reference.path.name}.sketch"

    def build() -> None:
        whole = sketch.Sketch(max(FEWEST_REFERENCE_HASHES, len(reference.bases) // BASES_PER_HASH))
        for frame in reference.frames:
            whole.add(*reference.frame(frame))
        whole.write(path)

    container = open_derived(path, sketch.KIND, sketch.VERSION, build)
    hashes = container.array("hashes", np.int64).copy()  # An upload may outlast the file.
    return hashes, container.parse(lambda: int(container.about["ceiling"]))


class _Replay:
    """Copies what is read to `head`, until `rewind`; then gives that again, and the rest."""

    def __init__(self, source: Readable, head: IO[bytes]) -> None:
        self.line = getattr(source, "line", 1)
        self._source, self._head = source, head
        self._rewound = False

    def rewind(self) -> None:
        self._head.seek(0)
        self._rewound = True

    def read(self, size: int, /) -> bytes:
        if self._rewound:
            return self._head.read(size) or self._source.read(size)
        piece = self._source.read(size)
        self._head.write(piece)
        return piece
