"""Every way of searching gives what a naive scan gives."""

from collections import Counter
from random import Random

import numpy as np
import pytest

from genodb._app.search import parts
from genodb._app.search.exact import finders, search
from genodb._app.search.exact.plan import Plan
from genodb._app.search.exact.search import Search, search_many
from genodb._app.search.query import Query
from genodb._app.search.scope import Scope
from genodb._app.store.packs.pack import Pack
from genodb.errors import DeadlineError, InvalidInputError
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

LENGTHS = [1, 2, 3, 5, 8, 12, 15, 16, 17, 23, 31, 32, 33, 40, 64, 65, 150, 700]


def mixed_scope(tmp_path, random, length=None):
    """Genomes whose ids interleave across packs and loose blobs, with some left out."""
    folder = Folder(tmp_path)
    text = random_reference(random, length or random.choice([100, 1500, 4000]))
    references = [folder.reference(fasta([text[:50], text[50:]]))]
    if random.random() < 0.3:
        references.append(folder.reference(fasta([text := mutate(random, text, 30)])))
    genomes, blobs = dict(enumerate(random_cohort(random, text, 12), 5)), []
    homes = {genome: random.randrange(3) for genome in genomes}
    for home in sorted(set(homes.values())):
        ids = [genome for genome in genomes if homes[genome] == home]
        frame_size = random.choice([100, 700, 1 << 21])
        blob = folder.loose([fasta(genomes[genome]) for genome in ids], references, frame_size)
        ids = [genome if random.random() < 0.8 or genome == 5 else -1 for genome in ids]
        blobs.append((folder.cut_pack(random, blob) if random.random() < 0.6 else blob, np.array(ids)))
    scope = Scope(blobs)
    return scope, {genome: genomes[genome] for genome in scope.ids.tolist()}


def check(scope, genomes, query, strand="both", mismatches=0):
    expected = naive_hits(genomes, query, strand, mismatches)
    found = Search(scope, Query(query, mismatches=mismatches), strand)
    assert rows(found.hits()) == expected, query
    assert found.total() == len(expected), query
    ids, counts = found.counts()
    assert list(zip(ids.tolist(), counts.tolist(), strict=True)) == list(
        Counter(hit[0] for hit in expected).items()
    )
    explained = found.explain()
    assert explained["inside"] + explained["raw"] + explained["overlap"] == len(expected)


@pytest.mark.parametrize("seed", range(16))
def test_exact_queries(tmp_path, seed):
    random = Random(seed)
    scope, genomes = mixed_scope(tmp_path, random, 40_000 if seed == 0 else None)
    for length in LENGTHS * 2:
        strand = random.choice(["both", "both", "forward", "reverse"])
        check(scope, genomes, random_query(random, list(genomes.values()), length), strand)


@pytest.mark.parametrize("seed", range(100, 110))
def test_codes_and_mismatches(tmp_path, seed):
    random = Random(seed)
    scope, genomes = mixed_scope(tmp_path, random)
    for length in LENGTHS * 2:
        query = list(random_query(random, list(genomes.values()), length))
        for _ in range(random.choice([0, 1, 3, 12])):
            query[random.randrange(len(query))] = random.choice("NNRYSWKMBDHV")
        mismatches = min(random.choice([0, 1, 2, 3, 7]), (len(query) - 1) // 2)
        check(scope, genomes, "".join(query), mismatches=mismatches)


@pytest.mark.parametrize("seed", range(200, 206))
def test_queries_too_common_to_locate_in_tiny_tasks_and_batches(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(parts, "TASK_BASES", 3000)
    monkeypatch.setattr(finders, "TILES_A_TASK", 3)
    monkeypatch.setattr(search, "MOST_KEYS", 900)
    monkeypatch.setattr(Pack, "distinct_bases", 0 if seed % 3 else 1 << 40)
    if seed % 2:
        monkeypatch.setattr(Plan, "locate", lambda *_: None)
    else:
        monkeypatch.setattr(finders, "MOST_LEADS", 0)
    random = Random(seed)
    scope, genomes = mixed_scope(tmp_path, random, 1500)
    for length in LENGTHS:
        query = random_query(random, list(genomes.values()), length)
        check(scope, genomes, query, mismatches=random.choice([0, 0, min(2, (len(query) - 1) // 2)]))


@pytest.mark.parametrize("seed", range(300, 304))
def test_pages_join_up(tmp_path, seed):
    random = Random(seed)
    scope, genomes = mixed_scope(tmp_path, random, 1000)
    for query, limit in [("A", 997), ("AT", 101), (random_query(random, list(genomes.values()), 9), 1)]:
        found, after = [], None
        while page := list(Search(scope, Query(query)).hits(after, limit)):
            assert len(rows(page)) <= limit
            found += rows(page)
            after = int(page[-1].genome[-1]), int(page[-1].position[-1]), int(page[-1].reverse[-1])
        assert found == naive_hits(genomes, query)


def test_a_page_goes_on_after_its_last_genome_has_gone(tmp_path):
    scope, genomes = mixed_scope(tmp_path, Random(1), 300)
    assert rows(Search(scope, Query("AC")).hits((4, 10**30, 1))) == naive_hits(genomes, "AC")
    assert rows(Search(scope, Query("AC")).hits((5, 10**30, 1))) == [
        hit for hit in naive_hits(genomes, "AC") if hit[0] > 5
    ]
    assert rows(Search(scope, Query("AC")).hits((10**30, 0, 0))) == []


@pytest.mark.parametrize("seed", range(400, 405))
def test_batches(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(search, "GROUP_QUERIES", 16)
    random = Random(seed)
    scope, genomes = mixed_scope(tmp_path, random)
    queries = [
        random_query(random, list(genomes.values()), random.choice(LENGTHS[seed % 4 :])) for _ in range(40)
    ]
    budgets = [random.choice([0] * 9 + [1]) if len(query) > 9 else 0 for query in queries]
    batches = list(search_many(scope, map(Query, queries, queries, budgets), "both"))
    numbers = [number for hits in batches for number in hits.query.tolist()]
    assert list(zip(numbers, rows(batches), strict=True)) == [
        (number, hit)
        for number, query in enumerate(queries)
        for hit in naive_hits(genomes, query, "both", budgets[number])
    ]


@pytest.mark.parametrize("seed", range(500, 504))
def test_extract(tmp_path, seed):
    random = Random(seed)
    scope, genomes = mixed_scope(tmp_path, random)
    text = "".join("".join(sequences) for sequences in genomes.values()).upper()
    text = "".join(letter if letter in "ACGT" else "N" for letter in text)
    starts = np.array(random.choices(range(len(text)), k=200))
    ends = np.minimum(starts + random.choices(range(200), k=200), scope.starts[scope.ranks_at(starts) + 1])
    assert scope.extract(starts, ends).tolist() == [
        text[start:end] for start, end in zip(starts, ends, strict=True)
    ]


def test_an_empty_scope_and_genomes_without_bases(tmp_path):
    folder = Folder(tmp_path)
    loose = folder.loose([b">a\n", b">b\n>c\n"], [folder.reference(b">r\nACGT\n")])
    for scope in Scope([]), Scope([(loose, np.arange(2))]), Scope([(folder.pack(loose), np.arange(2))]):
        check(scope, {}, "A")
        check(scope, {}, "ACGT" * 20)


def test_a_search_stops_when_told_to(tmp_path):
    def stop():
        raise DeadlineError("late")

    with pytest.raises(DeadlineError):
        Search(mixed_scope(tmp_path, Random(2))[0], Query("ACG"), stop=stop).total()


def test_queries_ignore_case_and_white_space_and_read_u_as_t():
    assert Query(" ac\ngU\t\u00a0t").sets == Query("ACGTT").sets == bytes([1, 2, 4, 8, 8])


@pytest.mark.parametrize(
    ("text", "mismatches", "cause"),
    [
        (" ", 0, "0 bases"),
        ("AC GXT", 0, "'X' at position 4"),
        ("AC?", 0, "'\\?' at position 3"),
        ("ACé", 0, "'é' at position 3"),
        ("A" * (2**20 + 1), 0, "1,048,577 bases"),
        ("ACGTAC", 3, "0 to 2 mismatches"),
    ],
    ids=range(6),
)
def test_bad_queries_name_their_fault(text, mismatches, cause):
    with pytest.raises(InvalidInputError, match=cause):
        Query(text, mismatches=mismatches)
