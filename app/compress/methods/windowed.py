"""The default parse within a memory bound: each frame meets only the reference blocks that it resembles.

A sample of 32 bases from every so often stands for the references. The blocks whose samples a frame
holds are read into a window, which gets a k-mer table of its own.
"""

from collections.abc import Sequence

import numpy as np

from genodb._app.compress._blocks import Blocks
from genodb._app.compress._factorizer import Factorizer
from genodb._app.compress.methods._windows import find_samples, relocate
from genodb._app.compress.methods.allowance import Allowance
from genodb._app.compress.methods.method import CHUNK_WORDS, Method, Source
from genodb._app.formats.sequences.fasta import Frame
from genodb._app.index._kmers import KmerTable
from genodb._app.index.kmer_table import build_kmer_table
from genodb._app.runtime._bases import Bases
from genodb._app.runtime._buffers import Longs
from genodb._app.runtime.arrays import Integers

BLOCK = 32 * CHUNK_WORDS  # bases
BYTES_PER_BLOCK = BLOCK * 5 // 6  # as read, in the window, and in its table
BYTES_PER_SAMPLE = 14
SAMPLE_K = 24
CLOSEST_SAMPLES = 4  # words
MARGIN = 4  # strides around a sample that its frame may share too
MOST_BLOCKS = 64


class Windowed(Method):
    def __init__(self, references: Sequence[Source], allowance: Allowance) -> None:
        super().__init__(references, allowance)
        self._paged = True
        # The references lie end to end, each padded to whole blocks.
        origins = [
            (number, start)
            for number, reference in enumerate(references)
            for start in range(0, len(reference.bases), BLOCK)
        ]
        self._origins = np.array(origins, np.int64)
        most_samples = max(1024, allowance.indexes // 5 // BYTES_PER_SAMPLE)
        spacing = CLOSEST_SAMPLES
        while len(origins) * CHUNK_WORDS > spacing * most_samples and spacing < CHUNK_WORDS // MARGIN:
            spacing *= 2
        self._stride = 32 * spacing
        words = np.zeros(len(origins) * CHUNK_WORDS // spacing + 2, np.uint64)
        for block, (number, start) in enumerate(origins):
            end = min(start + BLOCK, len(self._mapped[number])) // 32
            samples = self._containers[number].copy("bases", np.uint64, start // 32, end)[::spacing]
            words[block * CHUNK_WORDS // spacing :][: len(samples)] = samples
        self._samples = KmerTable(Bases.view(words, 32 * (len(words) - 2)), SAMPLE_K, 32)
        share = allowance.indexes // 2 // allowance.threads // BYTES_PER_BLOCK
        self._most_blocks = max(allowance.frame_size // BLOCK + 3, min(share, MOST_BLOCKS))

    @property
    def index_bytes(self) -> int:
        return self._samples.slots.nbytes + len(self._samples.bases) // 4

    def factorize(self, frame: Frame) -> Blocks:
        sources, window = self.sources(), Bases()
        origins = self._choose_blocks(frame.bases)
        for number, start in origins.tolist():
            window.extend(sources[number], start, min(start + BLOCK, len(sources[number])))
            # A reference's last block is short.
            window.extend(_PADDING, 0, -len(window) % BLOCK)
        factorizer = Factorizer([build_kmer_table(window)])
        factorizer.add(frame.layout, frame.bases)
        blocks = Blocks(sources)
        relocate(factorizer.blocks, Longs(origins.reshape(-1)), BLOCK, blocks)
        return blocks

    def _choose_blocks(self, bases: Bases) -> Integers:
        """Rows of a reference and a position, in order."""
        places = find_samples(self._samples, bases, self._stride) * self._stride
        margin = MARGIN * self._stride
        near = np.concatenate([places - margin, places, places + margin]) // BLOCK
        votes = np.bincount(near.clip(0, len(self._origins) - 1))
        chosen = np.argsort(-votes, kind="stable")[: min(self._most_blocks, np.count_nonzero(votes))]
        return self._origins[np.sort(chosen)]


_PADDING = Bases.view(np.zeros(CHUNK_WORDS + 2, np.uint64), BLOCK)
