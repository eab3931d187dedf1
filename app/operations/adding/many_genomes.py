"""Notices a file of many genomes that is being stored as one."""

import re
from collections.abc import Sequence

import numpy as np

from genodb._app.index._sketch import hash_kmers
from genodb._app.index.sketch import LARGEST_HASH, K
from genodb._app.operations.adding.batches import FAR_SHARE
from genodb._app.store.loose.encode import EncodedGenome, decode_genome
from genodb._app.store.references.reference import Reference

LEAST_COPIES = 1.7
SAMPLE_BASES, SAMPLE_HASHES = 16 << 20, 1 << 15
SHORTEST = 200  # bases for each copy, below which repeats say nothing
_WHOLE_GENOME = re.compile(rb"(?im)^(?!.*(?:plasmid|chromosome|segment)).*complete genome")
WARNING = (
    "this looks like many genomes, but is stored as one; "
    "remove it, and add it with --split for a genome of each record"
)


def looks_like_many(genome: EncodedGenome, references: Sequence[Reference]) -> bool:
    """It holds its reference several times, or with no close one its own k-mers; or its headers say so."""
    summary = genome.summary
    if summary.sequences < 2:
        return False
    headers = b"".join(genome.outline.headers)
    if b"complete genome" in headers and len(_WHOLE_GENOME.findall(headers)) > 2:
        return True
    if references and summary.matched >= FAR_SHARE:
        copies = summary.matched * summary.bases / sum(len(reference.bases) for reference in references)
        sequences = summary.sequences
    else:
        copies, sequences = _copies_within(genome, references)
    # More copies than sequences are repeats within them.
    return LEAST_COPIES <= copies <= min(1.5 * sequences, summary.bases / SHORTEST)


def _copies_within(genome: EncodedGenome, references: Sequence[Reference]) -> tuple[float, int]:
    """How often its first k-mers occur on average, and in how many sequences."""
    ceiling = LARGEST_HASH * SAMPLE_HASHES // max(SAMPLE_HASHES, min(SAMPLE_BASES, genome.summary.bases))
    samples, length, sequences = [np.zeros(0, np.int64)], 0, 0
    for layout, bases in decode_genome(genome, references):
        samples.append(hash_kmers(layout, bases, K, ceiling))
        length, sequences = length + layout.length, sequences + len(layout.marks)
        if length >= SAMPLE_BASES:
            break
    hashes = np.concatenate(samples)
    return len(hashes) / max(1, len(np.unique(hashes))), sequences
