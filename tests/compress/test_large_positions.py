"""Positions past 2^31 and 2^32, in a genome and in a reference, without that much data on disk."""

import io
from itertools import accumulate, pairwise
from random import Random

import numpy as np
import pytest
import xxhash

from genodb._app.compress.methods._finders import Finder
from genodb._app.compress.methods._indexes import KmerChains
from genodb._app.compress.methods._suffixes import SuffixTable
from genodb._app.compress.methods._text import References, Text
from genodb._app.compress.methods.choice import prepare
from genodb._app.formats.sequences.fasta import FastaReader
from genodb._app.index._kmers import KmerTable
from genodb._app.index.parts import Parts
from genodb._app.runtime._bases import Bases
from genodb._app.search.exact.search import Search
from genodb._app.search.query import Query
from genodb._app.search.scope import Scope
from genodb._app.store.contents import Outline
from genodb._app.store.loose.encode import encode_genome
from genodb._app.store.loose.loose_blob import LooseBlob, LooseWriter
from tests.helpers import random_bases
from tests.search.engine_samples import Folder, fasta, mutate, naive_hits, rows
from tests.strands import reverse_complement

BORDERS = (2**31, 2**32)
FRAME = 1 << 20


def hits(blob, query):
    return rows(Search(Scope([(blob, np.arange(blob.members))]), Query(query)).hits())


def bases_of(text):
    return Bases(np.array(["ACGT".index(letter) for letter in text], np.uint8))


def stretch_gaps(text, references, repeats):
    """Encode `text`, whose frames of N alone then stand `repeats` times each. Also gives the new checksum."""
    genome = encode_genome(FastaReader(io.BytesIO(text), FRAME), references)
    genome.frames.seek(0)
    coded = [genome.frames.read(size) for size in genome.frame_sizes]
    short, outline, frames, digest = genome.outline, Outline(), [], xxhash.xxh3_128()
    marks, position = iter(short.starts), 0
    for number, (start, end) in enumerate(pairwise([0, *accumulate(frame[2] for frame in short.frames)])):
        piece, (length, headers, _) = text[start:end], short.frames[number]
        outline.starts += [next(marks) - position + outline.length for _ in range(headers)]
        for _ in range(1 if piece.strip(b"N") else repeats):
            outline.frames.append(short.frames[number])
            outline.headers.append(short.headers[number])
            outline.length += length
            frames.append(coded[number])
            digest.update(piece)
        position += length
    genome.outline, genome.frame_sizes = outline, list(map(len, frames))
    genome.frames = io.BytesIO(b"".join(frames))
    return genome, digest.hexdigest()


def test_a_sequence_longer_than_32_bits_is_stored_packed_searched_and_read(tmp_path):
    random, folder = Random(1), Folder(tmp_path)
    known = random_bases(random, 2000)
    references = [folder.reference(fasta([known]))]
    # It has a referential block, a raw one, and a reverse one; each border falls in its middle.
    island = known[:900] + random_bases(random, 200) + reverse_complement(known[1000:1900])
    gaps = "N" * (3 * FRAME - 1000), "N" * (3 * FRAME - 2000)
    text = f">long\n{gaps[0]}{island}{gaps[1]}{island}\n>after\n{island}\n"
    genome, _ = stretch_gaps(text.encode(), references, 2046)
    starts = [border - 1000 for border in BORDERS]
    with LooseWriter(path := folder.new_path(), references) as writer:
        writer.add(genome)
        writer.finish()
    loose = LooseBlob(path, references)
    for blob in (loose, folder.pack(loose)):
        stored = blob.genome(0)
        assert stored.sequences.lengths.tolist() == [2**32 + 1000, 2000]
        for start in starts:
            assert b"".join(stored.letters(0, start - 3, start + 2000)) == b"NNN" + island.encode()
            assert b"".join(stored.letters(0, start, start + 2000, True)).decode() == reverse_complement(
                island
            )
        assert b"".join(stored.letters(1, 0, 2000)) == island.encode()
        for offset in (100, 880, 980, 1500):
            places = [("long", start + offset) for start in starts] + [("after", offset)]
            assert hits(blob, island[offset : offset + 40]) == [
                (0, name, at, at + 40, 0) for name, at in places
            ]


@pytest.fixture(scope="module")
def vast(tmp_path_factory):
    """A reference of A, in pages that were never written, but for an island across each border.

    Only the islands have their trees.
    """
    random, folder = Random(2), Folder(tmp_path_factory.mktemp("vast"))
    islands, length = [random_bases(random, 4096) for _ in BORDERS], 2**32 + 8192
    words = np.zeros(length // 32 + 2, np.uint64)
    for border, island in zip(BORDERS, islands, strict=True):
        words[(border - 2048) // 32 :][:128] = bases_of(island).packed()[:128]
    reference = folder.reference(fasta(["ACGT"]))
    reference.bases = Bases.view(words, length)
    reference.kmers = KmerTable(reference.bases, 20, 512)
    parts = Parts(reference.bases, folder.path / "vast", 2048)
    numbers = [border // 2048 + side for border in BORDERS for side in (-1, 0)]
    for number in numbers:
        parts.write(number, None)
    reference.index._parts = [parts[number] for number in numbers]
    return folder, reference, islands


@pytest.mark.parametrize("method", ["default", "CST_POSI_N", "ADAPTIVE", "MINMATCH"])
def test_blocks_point_past_32_bits(vast, method):
    folder, reference, islands = vast
    random = Random(method)
    genomes = [
        [mutate(random, island, 3) for island in islands],
        [islands[1], reverse_complement(islands[0])],
    ]
    texts = [fasta(genome) for genome in genomes]
    loose = folder.loose(texts, [reference], method=method)
    frame = next(FastaReader(io.BytesIO(texts[1])).map(lambda frame: frame))
    assert prepare(method, [reference]).factorize(frame).table()[0, :2].tolist() == [0, 2**32 - 2048]
    for blob in (loose, folder.pack(loose)):
        assert [b"".join(blob.genome(member).text()) for member in range(2)] == texts
        for query in (island[at : at + 50] for island in islands for at in (500, 2030, 3000)):
            assert hits(blob, query) == naive_hits(dict(enumerate(genomes)), query)


@pytest.mark.parametrize(("index", "setting"), [(SuffixTable, 512), (KmerChains, 16)])
def test_indexes_in_memory_point_past_32_bits(vast, index, setting):
    _, reference, islands = vast
    text = Text(reference.bases)
    parts = [index(text, 0, border - 2048, border + 2048, setting) for border in BORDERS]
    matches = Finder(References([text]), parts).parse(
        Text(bases_of(islands[0][3000:] + "C" + islands[1][2100:]))
    )
    assert matches.blocks([reference.bases], 0, 3093).table()[::2, 1].tolist() == [2**31 + 952, 2**32 + 52]
