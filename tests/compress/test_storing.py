"""Every method stores genomes that come back, and that search finds."""

import io
from random import Random

import numpy as np
import pytest

from genodb._app.compress.methods.choice import NAMES, canonical_name, prepare
from genodb._app.compress.methods.windowed import BLOCK, Windowed
from genodb._app.formats.sequences.fasta import FastaReader
from genodb._app.runtime.container import DamagedFileError
from genodb._app.search.exact.search import Search
from genodb._app.search.query import Query
from genodb._app.search.scope import Scope
from genodb._app.store.loose.encode import choose_factorizer
from genodb._app.store.references.reference import Reference
from genodb.errors import InvalidInputError
from tests.helpers import random_bases
from tests.search.engine_samples import (
    Folder,
    fasta,
    mutate,
    naive_hits,
    random_cohort,
    random_query,
    random_reference,
    rows,
)
from tests.strands import reverse_complement


def blocks_of(method, references, sequence):
    (frame,) = FastaReader(io.BytesIO(fasta([sequence]))).map(lambda frame: frame)
    return [
        (row[0], row[1] if row[0] >= 0 else None, row[2])
        for row in prepare(method, references).factorize(frame).table().tolist()
    ]


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    random, folder = Random(7), Folder(tmp_path_factory.mktemp("cohort"))
    ancestor = random_reference(random, 4000)
    family = random_cohort(random, ancestor, 8)
    stranger = random_bases(random, 500)
    references = [folder.reference(fasta(one)) for one in ([ancestor], family[0], [*family[1], stranger])]
    return folder, references, [*family, [stranger + ancestor[:99]], ["N" * 70], [""]]


@pytest.mark.parametrize("method", NAMES)
def test_a_method_stores_and_search_finds(cohort, method):
    folder, references, genomes = cohort
    random, texts = Random(method), [fasta(genome) for genome in genomes]
    for count, frame_size in ((1, 1 << 20), (3, 1500)):
        blob = folder.loose(texts, references[:count], frame_size, method)
        assert [b"".join(blob.genome(member).text()) for member in range(blob.members)] == texts
        scope = Scope([(blob, np.arange(blob.members))])
        for length in (5, 40):
            query = random_query(random, genomes[:9], length)
            assert rows(Search(scope, Query(query)).hits()) == naive_hits(dict(enumerate(genomes)), query)
    assert any(
        row[0] > 0 for text in genomes[0] + genomes[1] if text for row in blocks_of(method, references, text)
    )


@pytest.mark.parametrize("method", NAMES)
def test_reversed_contigs_are_matched(tmp_path, method):
    random, folder = Random(3), Folder(tmp_path)
    text, novel = random_bases(random, 6000), random_bases(random, 300)
    references = [folder.reference(fasta([text]))]
    turned = reverse_complement(text[1000:2000] + novel + text[2000:2500] + "T" + text[2500:3000])
    genome = fasta([text[:1000] + turned + text[3000:4000], reverse_complement(text[4000:])])
    blob = folder.loose([genome], references, method=method)
    assert b"".join(blob.genome(0).text()) == genome
    table = blob.blocks(0).table()
    assert table[table[:, 3] == 1, 2].sum() in range(3900, 4050)
    assert table[table[:, 0] < 0, 2].sum() in range(250, 400)


def test_the_search_papers_example(tmp_path):
    folder, genome = Folder(tmp_path), "ACCTACACCCTAGACACC"
    references = [folder.reference(fasta(["AGACATACCTACATAC"]))]
    assert blocks_of("MINMATCH:5", references, genome) == [(0, 6, 7), (-1, None, 4), (0, 0, 5), (-1, None, 2)]
    blob = folder.loose([fasta([genome])], references, method="MINMATCH:5")
    search = Search(Scope([(blob, np.arange(1))]), Query("ACC"), "forward")
    assert [hit[2] for hit in rows(search.hits())] == [0, 6, 15]
    explained = search.explain()
    assert (explained["inside"], explained["raw"], explained["overlap"]) == (1, 0, 2)


def test_hirgc_follows_its_algorithm(tmp_path):
    random = Random(1)
    reference = random_reference(random, 3000).upper().replace("N", "")
    genome = "".join(base for base in mutate(random, reference, 40).upper() if base in "ACGT")
    expected, start = [], 0
    while start < len(genome):
        length = 0
        while start + length < len(genome) and genome[start : start + length + 1] in reference:
            length += 1
        expected += [length] * (length >= 20)
        start += length + 1 if length >= 20 else 1
    folder = Folder(tmp_path)
    blob = folder.loose([fasta([genome])], [folder.reference(fasta([reference]))], method="HIRGC")
    forward = [length for number, _, length, reverse in blob.blocks(0).table() if number == 0 and not reverse]
    assert forward == expected


def test_adaptive_matches_locally_changes_blocks_and_writes_raw(tmp_path):
    random = Random(2)
    text, novel = random_bases(random, 60_000), random_bases(random, 50)
    reference = Reference(Folder(tmp_path).reference(fasta([text])).path, tmp_path, memory=200_000)
    assert len(reference.index.parts) > 4
    other = {"A": "C"}.get(text[100], "A")
    novel = {"A": "C"}.get(text[50_100], "A") + novel[1:]
    genome = text[:100] + other + text[101:123] + text[50_000:50_100] + novel + text[20_000:20_100]
    blocks = blocks_of("ADAPTIVE", [reference], genome)
    assert blocks[:2] == [(0, 0, 100), (-1, None, 1)]
    assert blocks[2][:2] == (0, 101)  # 22 bases, too few for a block change
    assert blocks[3][1] + blocks[3][2] == 50_100
    assert blocks[4:] == [(-1, None, 50), (0, 20_000, 100)]


@pytest.fixture(scope="module")
def long_text():
    codes = np.random.default_rng(0).integers(4, size=3 * BLOCK + 1000)
    return np.frombuffer(b"ACGT", np.uint8)[codes].tobytes().decode()


def test_a_memory_bound_keeps_both_strands_and_most_of_the_ratio(tmp_path, long_text):
    random, folder = Random(3), Folder(tmp_path)
    free = [folder.reference(fasta([part])) for part in (long_text[:-BLOCK], long_text[-BLOCK:])]
    bound = [Reference(reference.path, tmp_path, memory=900_000) for reference in free]
    assert isinstance(choose_factorizer("default", bound), Windowed)
    changed = mutate(random, long_text, 300)
    # The A's match the padding after a reference's last block.
    end = long_text[-BLOCK - 20_000 : -BLOCK] + "A" * 99
    texts = [
        fasta([changed]),
        fasta([reverse_complement(changed)]),
        fasta([end, reverse_complement(end), "N"]),
    ]
    blobs = [folder.loose(texts, references) for references in (free, bound)]
    assert [b"".join(blobs[1].genome(member).text()) for member in range(3)] == texts
    assert blobs[1].container.size < 1.3 * blobs[0].container.size


def test_a_memory_bound_still_checks_the_reference(tmp_path, long_text):
    folder = Folder(tmp_path)
    path = folder.reference(fasta([long_text])).path
    content = bytearray(path.read_bytes())
    content[100_000] ^= 1
    path.write_bytes(content)
    with pytest.raises(DamagedFileError, match="checksum after byte 65536"):
        folder.loose([fasta(["ACGT"])], [Reference(path, tmp_path, memory=500_000)])


@pytest.mark.parametrize("method", ["HIRGC", "ESA_BASE_N", "KMER_LOMA_L", "small"])
def test_an_index_that_passes_the_bound_is_refused(cohort, method):
    with pytest.raises(InvalidInputError, match="give --memory 1M"):
        prepare(method, cohort[1], memory=10_000)


def test_an_index_is_built_once(cohort):
    assert choose_factorizer("esa_posi_l", cohort[1]) is choose_factorizer("ESA_POSI_L", cohort[1])
    assert choose_factorizer("ESA_POSI_L", cohort[1]) is not choose_factorizer("ESA_POSI_L", cohort[1][:2])


@pytest.mark.parametrize("name", ["KMER_POSI_N", "MINMATCH:0", "MINMATCH:", "HIRGC:5", ""])
def test_unknown_methods(name):
    with pytest.raises(InvalidInputError, match="there is no method"):
        canonical_name(name)


def test_small_gains_from_several_references(tmp_path):
    random, folder = Random(4), Folder(tmp_path)
    first = random_bases(random, 20_000)
    second = "".join("CA"[base == "C"] if at % 300 == 299 else base for at, base in enumerate(first))
    references = [folder.reference(fasta([text])) for text in (first, second)]
    assert len(blocks_of("small", references, first[:10_000] + second[10_000:])) <= 3
    assert len(blocks_of("small", references, reverse_complement(first))) == 1
