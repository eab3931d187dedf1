"""Digests every sequence of many genomes, on all cores and in all lanes."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from genodb._app.formats.sequences.fasta import FRAME_SIZE
from genodb._app.runtime.digests import Digest, Pieces, digest_streams
from genodb._app.runtime.parallel import ordered_map, threads_for
from genodb._app.store.genome import StoredGenome
from genodb._app.store.letter_reader import LetterReader

FEWEST_LANES = 2.5  # With fewer busy, on average, hashlib is the faster.


class _Run(NamedTuple):
    """Neighbouring sequences, which one lane takes because they share frames."""

    genome: int
    first: int
    last: int
    length: int


def digest_genomes(genomes: Sequence[StoredGenome], advance: Callable[[int], None]) -> list[list[Digest]]:
    """Threads call `advance` with the bytes that they have done. It may raise."""
    runs = [run for number, genome in enumerate(genomes) for run in _runs(number, genome)]
    longest_first = sorted(runs, key=lambda run: -run.length)
    threads = threads_for(sum(run.length for run in runs), len(genomes))
    shares = [longest_first[thread::threads] for thread in range(min(threads, len(runs)))]

    def pieces(run: _Run) -> Pieces:
        reader = LetterReader(genomes[run.genome], normalised=True)
        for sequence in range(run.first, run.last):
            yield from reader.read(sequence)

    def digest(share: list[_Run]) -> list[list[Digest]]:
        few = sum(run.length for run in share) < FEWEST_LANES * share[0].length
        return digest_streams(map(pieces, share), advance, 0 if few else None)

    found: dict[_Run, list[Digest]] = {}
    for share, digests in zip(shares, ordered_map(digest, shares), strict=True):
        found.update(zip(share, digests, strict=True))
    results: list[list[Digest]] = [[] for _ in genomes]
    for run in runs:
        results[run.genome] += found[run]
    return results


def _runs(number: int, genome: StoredGenome) -> list[_Run]:
    marks = genome.contents.member_marks(genome.member)
    count = len(marks) - 1
    cuts = (np.flatnonzero(np.diff(marks[:-1] // FRAME_SIZE)) + 1).tolist() if count > 1 else []
    return [
        _Run(number, first, last, int(marks[last] - marks[first]))
        for first, last in pairwise([0, *cuts, count])
    ]
