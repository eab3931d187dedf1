"""Random genomes, a store without a catalogue, and the slow, obviously right search."""

import io
from itertools import count
from unittest.mock import patch

import numpy as np

from genodb._app.formats.sequences.fasta import FastaReader
from genodb._app.search.query import LETTERS
from genodb._app.store import headers
from genodb._app.store.loose.encode import encode_genome
from genodb._app.store.loose.loose_blob import LooseBlob, LooseWriter
from genodb._app.store.packs import index, writer
from genodb._app.store.packs.pack import Pack
from genodb._app.store.packs.writer import Source, write_pack
from genodb._app.store.references.reference import Reference, write_reference
from tests.helpers import fasta_of, random_bases
from tests.strands import reverse_complement


def random_reference(random, length):
    """With tandem and scattered repeats, runs of N and soft-masking."""
    text = random_bases(random, 30)
    while len(text) < length:
        start = random.randrange(len(text))
        text += random.choice(
            [
                random_bases(random, random.randint(1, max(300, length // 10))),
                random_bases(random, random.randint(1, 300)),
                random_bases(random, random.randint(1, 80)).lower(),
                random_bases(random, random.randint(1, 4)) * random.randint(2, 30),
                text[start : start + 100],
                reverse_complement(text[start : start + 70]),
                "N" * random.randint(1, 50),
            ]
        )
    return text


def mutate(random, text, changes):
    for _ in range(changes):
        start = random.randrange(len(text) + 1)
        end, other = start + random.randint(1, 200), random.randrange(len(text) + 1)
        replacement, end = random.choice(
            [(random.choice("ACGT"), start + 1)] * 6
            + [
                (random_bases(random, random.randint(1, 6)), start),
                ("", start + random.randint(1, 6)),
                ("", end),
                (random_bases(random, random.randint(1, 120)), random.choice([start, end])),
                (reverse_complement(text[start:end]), end),
                (text[other : other + 90], start),
                ("N" * (end - start), end),
                ("N" * random.randint(1, 70), start),
                (random.choice("RYKMN-"), start + 1),
                (text[start:end].swapcase(), end),
            ]
        )
        text = text[:start] + replacement + text[end:]
    return text


def random_cohort(random, reference, size):
    """Genomes, as lists of sequences, that descend from each other and so share their differences."""
    family, genomes = [reference], []
    for _ in range(size):
        one, other, cut = random.choice(family), random.choice(family), random.randrange(len(reference))
        family.append(mutate(random, one[:cut] + other[cut:], random.choice([0, 1, 5, 20, 80])))
        text = family[-1]
        cuts = sorted(random.choices(range(len(text) + 1), k=random.choice([0, 0, 1, 5])))
        pieces = [text[start:end] for start, end in zip([0, *cuts], [*cuts, len(text)], strict=True)]
        pieces += random.choice([[], [], [""], ["A"], ["N" * 100], [random_bases(random, 50)]])
        genomes.append([reverse_complement(piece) if random.random() < 0.3 else piece for piece in pieces])
    return genomes


def fasta(sequences, width=60):
    return fasta_of(((f"s{number} about", text) for number, text in enumerate(sequences)), width)


def random_query(random, genomes, length):
    """Mostly a piece of a genome; sometimes one that spans two sequences, or has a changed base."""
    text = "".join(random.choice(genomes)).upper()
    start = random.randrange(len(text) + 1)
    query = [
        letter if letter in "ACGT" else random.choice("AACGT") for letter in text[start : start + length]
    ]
    query = query or ["A"]
    if random.random() < 0.2:
        query[random.randrange(len(query))] = random.choice("ACGT")
    return "".join(query)


def naive_hits(genomes, query, strand="both", mismatches=0):
    """(genome id, sequence name, start, end, reverse) of each hit. `genomes` maps ids to sequences."""
    table = np.zeros(256, np.uint8)
    table[list(b"ACGTUacgtu")] = [1, 2, 4, 8, 8] * 2
    patterns = [(0, query)] * (strand != "reverse") + [(1, reverse_complement(query))] * (strand != "forward")
    hits = []
    for genome, sequences in sorted(genomes.items()):
        for number, text in enumerate(sequences):
            sets, found = table[np.frombuffer(text.encode(), np.uint8)], []
            for reverse, pattern in patterns if len(text) >= len(query) else []:
                errors = np.zeros(len(text) - len(query) + 1, int)
                for at, letter in enumerate(pattern):
                    errors += sets[at : at + len(errors)] & LETTERS.index(letter) == 0
                found += [(start, reverse) for start in np.flatnonzero(errors <= mismatches).tolist()]
            hits += [
                (genome, f"s{number}", start, start + len(query), reverse) for start, reverse in sorted(found)
            ]
    return hits


def rows(batches):
    return [
        row
        for hits in batches
        for row in zip(
            hits.genome.tolist(),
            hits.sequence.tolist(),
            hits.start.tolist(),
            hits.end.tolist(),
            hits.reverse.tolist(),
            strict=True,
        )
    ]


def source_of(blob, member):
    bases = int(blob.contents.member_lengths[member])
    return Source(lambda: blob.parsed(member), bases, len(blob.blocks(member)))


class Folder:
    def __init__(self, path):
        self.path, self._numbers = path, count()

    def new_path(self):
        return self.path / f"blob{next(self._numbers)}"

    def reference(self, text, frame_size=1 << 21):
        write_reference(path := self.new_path(), FastaReader(io.BytesIO(text), frame_size))
        return Reference(path, self.path)

    def loose(self, texts, references, frame_size=1 << 21, method="default"):
        with LooseWriter(path := self.new_path(), references) as writer:
            for text in texts:
                writer.add(encode_genome(FastaReader(io.BytesIO(text), frame_size), references, method))
            writer.finish()
        return LooseBlob(path, references)

    def pack(self, *blobs):
        genomes = [source_of(blob, member) for blob in blobs for member in range(blob.members)]
        references = blobs[0].references
        write_pack(path := self.new_path(), genomes, references, self.path)
        return Pack(path, references, self.path)

    def cut_pack(self, random, *blobs, piece_blocks=None):
        """With the pieces, tiles, texts and groups of headers that only a large cohort would get."""
        bits, piece_blocks = random.choice([3, 5, 6, 8, 11]), piece_blocks or random.choice([4, 256, 1 << 30])
        with (
            patch.object(index, "TILE_BITS", [bits]),
            patch.object(index, "LONGEST_TEXT", random.choice([1, 1 << 30])),
            patch.object(writer, "PIECE_BLOCKS", [piece_blocks]),
            patch.object(headers, "GROUP_BYTES", random.choice([1, 30, 1 << 20])),
        ):
            return self.pack(*blobs)
