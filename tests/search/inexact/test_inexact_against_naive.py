"""Edits, flanks, circles and maximal matches equal what slow, plain methods give."""

import re
from itertools import pairwise
from random import Random

import numpy as np
import pytest

from genodb._app.search.inexact import matches, repeats
from genodb._app.search.inexact.matches import Matches
from genodb._app.search.inexact.search import InexactSearch
from genodb._app.search.primers.failures import Failures
from genodb._app.search.primers.products import Conditions, Pair, Products
from genodb._app.search.query import Query
from genodb._app.search.scope import Scope
from genodb.errors import DeadlineError, InvalidInputError
from tests.helpers import random_bases
from tests.search.engine_samples import mutate, random_query
from tests.search.exact.test_search_against_scan import mixed_scope
from tests.search.inexact_samples import (
    agrees,
    check_counts_and_pages,
    detailed,
    naive_places,
    naive_sites,
    piece,
    plain,
    sequences_of,
    shrink,
    spoiled_query,
    store,
)
from tests.strands import reverse_complement


def check_cigar(query, matched, cigar, distance):
    steps = "".join(step * int(count) for count, step in re.findall(r"(\d+)([=XID])", cigar))
    codes, letters = list(query), list(matched)
    for step in steps:
        code, letter = step != "D" and codes.pop(0), step != "I" and letters.pop(0)
        assert step in "ID" or agrees(code, letter) == (step == "=")
    assert not codes and not letters and len(steps.replace("=", "")) == distance


@pytest.mark.parametrize("seed", range(4, 9))
def test_edits(tmp_path, monkeypatch, seed):
    random = Random(seed)
    scope, genomes = mixed_scope(tmp_path, random, 300)
    scope = scope.only(np.array(random.sample(range(len(genomes)), min(4, len(genomes)))))
    genomes = {genome: genomes[genome] for genome in scope.ids.tolist()}
    if seed % 5 == 4:
        shrink(monkeypatch)
    for length in 7, 12, 20, 23, 30, 45, random.choice([64, 65, 90]):
        query = spoiled_query(random, genomes, length, random.randint(0, 3))
        edits, circular = min(random.choice([1, 1, 2, 3, 5]), len(query) // 4) or 1, random.random() < 0.4
        expected = [
            (genome, name, start, end, reverse, distance, piece(text, start, end, reverse))
            for genome, name, text in sequences_of(genomes)
            for start, reverse, end, distance in sorted(
                (start, reverse, end, distance)
                for reverse, pattern in enumerate([query, reverse_complement(query)])
                for start, end, distance in naive_places(text, pattern, edits, circular)
            )
        ]

        def make(query=query, edits=edits, circular=circular):
            return InexactSearch(scope, Query(query, edits=edits), circular=circular)

        found = detailed(make().hits())
        assert [row[:7] for row in found] == expected, (query, edits, circular)
        for distance, matched, cigar in {row[5:] for row in found}:
            check_cigar(query, matched, cigar, distance)
        if length == 20:
            check_counts_and_pages(make, expected)


@pytest.mark.parametrize("packed", [False, True])
def test_inserted_unknown_letters_in_every_seed_lose_no_hit(tmp_path, packed):
    text = random_bases(Random(1), 300)
    genomes = [[text[:at] + "N" + text[at : at + 10] + "NN" + text[at + 10 :]] for at in range(101, 110)]
    found = InexactSearch(store(tmp_path, text, genomes, packed), Query(text[100:120], edits=3)).hits()
    assert (
        [row[:6] for row in detailed(found)]
        == [
            (genome, "s0", *place[:2], 0, place[2])
            for genome, (bases,) in enumerate(genomes)
            for place in naive_places(bases, text[100:120], 3, False)
        ]
        != []
    )


def test_the_worked_example_of_the_rule(tmp_path):
    scope = store(tmp_path, "ACGT", [["CCGATTACACC", "CCGATACACC", "CCGATTTACACC", "CCGATTACTCC"]])
    assert detailed(InexactSearch(scope, Query("GATTACA", edits=1)).hits()) == [
        (0, "s0", 2, 9, 0, 0, "GATTACA", "7="),
        (0, "s1", 2, 8, 0, 1, "GATACA", "2=1I4="),
        (0, "s2", 2, 10, 0, 1, "GATTTACA", "2=1D5="),
        (0, "s3", 2, 9, 0, 1, "GATTACT", "6=1X"),
    ]


@pytest.mark.parametrize("seed", range(20, 24))
def test_mismatches_flanks_and_circles(tmp_path, monkeypatch, seed):
    random = Random(seed)
    scope, genomes = mixed_scope(tmp_path, random, 500)
    if seed % 3 == 2:
        shrink(monkeypatch)
    for length in 4, 7, 9, 23, 50, 120:
        query = spoiled_query(random, genomes, length, random.randint(0, 1))
        budget, flank = min(random.choice([0, 1, 3]), len(query) // 5), random.choice([1, 20, 700])
        circular, strand = random.random() < 0.6, random.choice(["both", "both", "forward", "reverse"])
        expected = []
        for genome, name, text in sequences_of(genomes):
            for start, reverse, end, distance in sorted(
                (start, reverse, end, distance)
                for reverse, pattern in enumerate([query, reverse_complement(query)])
                for start, end, distance in naive_sites(text, pattern, budget, circular)
                if strand != ["reverse", "forward"][reverse]
            ):
                low, high = (end - len(text), start + len(text)) if circular else (0, len(text))
                left = piece(text, max(start - flank, low), start, reverse)
                right = piece(text, end, min(end + flank, high), reverse)
                sides = (right, left) if reverse else (left, right)
                expected.append(
                    (genome, name, start, end, reverse, distance, piece(text, start, end, reverse), *sides)
                )

        def make(query=query, budget=budget, strand=strand, flank=flank, circular=circular):
            return InexactSearch(
                scope, Query(query, mismatches=budget), strand, flank=flank, circular=circular
            )

        assert detailed(make().hits()) == expected, (query, budget, circular)
        check_counts_and_pages(make, expected)


def naive_matches(text, query, shortest):
    """(start, reverse, start in the query, length), from the runs on every diagonal."""
    letters = np.frombuffer(text.encode(), np.uint8)
    for reverse, pattern in enumerate([query, reverse_complement(query)]):
        runs = np.zeros(len(text) + 1, int)
        for at, letter in enumerate(re.sub("[^ACGT]", "?", pattern).encode() + b"?"):
            same = np.append(letters == letter, False)
            for end in np.flatnonzero(~same & (runs >= shortest)).tolist():
                length = int(runs[end])
                yield end - length, reverse, len(query) - at if reverse else at - length, length
            runs = np.append(0, ((runs + 1) * same)[:-1])


def all_naive_matches(genomes, query, shortest):
    return [
        (genome, name, start, start + length, reverse, first, first + length, length)
        for genome, name, text in sequences_of(genomes)
        for start, reverse, first, length in sorted(naive_matches(text, query, shortest))
    ]


@pytest.mark.parametrize("seed", range(40, 46))
def test_matches(tmp_path, monkeypatch, seed):
    random = Random(seed)
    scope, genomes = mixed_scope(tmp_path, random, 900)
    if seed % 3 == 1:
        monkeypatch.setattr(matches, "MOST_PROBED", 0)
        monkeypatch.setattr(matches, "MOST_PLACES", random.choice([0, 1 << 20]))
    if seed % 3 == 2:
        monkeypatch.setattr(repeats, "MOST_COPIES", -1)
    if seed % 4 == 0:
        shrink(monkeypatch)
    for shortest in 10, 17, 31, 70:
        query = random_query(random, list(genomes.values()), random.choice([20, 150, 400]))
        query = mutate(random, query, random.choice([0, 3])).upper().replace("-", "N") or "A"
        expected = all_naive_matches(genomes, query, shortest)

        def make(query=query, shortest=shortest):
            return Matches(scope, Query(query), shortest)

        assert detailed(make().hits()) == expected, (query, shortest)
        by_genome = {genome: [row for row in expected if row[0] == genome] for genome in genomes}
        assert list(zip(*(column.tolist() for column in make().covered()), strict=True)) == [
            (
                genome,
                len(own),
                len({at for row in own for at in range(*row[5:7])}),
                max(row[7] for row in own),
            )
            for genome, own in by_genome.items()
            if own
        ]
        if shortest == 17:
            check_counts_and_pages(make, expected)


def cut_and_masked(random, text):
    """Sequences whose ends and masks fall anywhere, some of them reversed."""
    cuts = [0, *sorted(random.sample(range(1, len(text)), 6)), len(text)]
    pieces = [text[start:end] for start, end in pairwise(cuts)]
    pieces = [reverse_complement(piece) if random.random() < 0.3 else piece for piece in pieces]
    return [re.sub(random_bases(random, 4), lambda found: "N" + found[0][1:], piece) for piece in pieces]


@pytest.mark.parametrize("seed", range(4))
def test_matches_in_repeats(tmp_path, monkeypatch, seed):
    random = Random(seed)
    element = random_bases(random, 130)

    def copy():
        letters = [random.choice("ACGT") if random.random() < 0.02 else letter for letter in element]
        text = "".join(letters) + random.choice(["A", "CA", "GAT"]) * random.randint(5, 30)
        return random_bases(random, 40) + (reverse_complement(text) if random.random() < 0.5 else text)

    reference = "".join(copy() for _ in range(6))
    texts = [plain(mutate(random, reference, 8)) + copy() for _ in range(2)]
    genomes = [[reference], [texts[0]], *(cut_and_masked(random, text) for text in texts)]
    scope = store(tmp_path, reference, genomes)
    if seed % 3 == 1:
        shrink(monkeypatch)
        monkeypatch.setattr(repeats, "GROUP_QUERIES", 50)
    if seed == 3:
        monkeypatch.setattr(repeats, "MOST_PLACES", 20)
    for shortest in 14, 31, 33, 60:
        start, strand = random.randrange(800), random.choice(["both", "both", "forward", "reverse"])
        query = random.choice(texts)[start : start + 260] + random.choice(["", "N" + element])
        expected = all_naive_matches(dict(enumerate(genomes)), query, shortest)
        expected = [row for row in expected if strand != ["reverse", "forward"][row[4]]]

        def make(query=query, shortest=shortest, strand=strand):
            return Matches(scope, Query(query), shortest, strand)

        assert detailed(make().hits()) == expected, (query, shortest)
        if shortest == 31 and expected:
            check_counts_and_pages(make, expected)
            middle = expected[len(expected) // 2]
            list((search := make()).hits((middle[0], middle[2], 0), 5))
            assert search.total() == len(expected)


def test_copies_of_a_repeat_that_no_variant_touches_are_not_read(tmp_path):
    random = Random(1)
    element = random_bases(random, 50)
    reference = "".join(random_bases(random, 100) + element for _ in range(30)) + random_bases(random, 100)
    search = Matches(store(tmp_path, reference, [[reference]] * 3), Query(element), 31)
    assert search.total() == 90
    assert search._checker.decompressed < 90 * 50 // 4


def test_a_later_page_is_not_searched_again_nor_taken_from_another_answer(tmp_path):
    text = random_bases(Random(2), 200)
    scope = store(tmp_path, text, [[text]] * 3, packed=False)
    assert Matches(scope, Query(text[:50]), 31).total() == 3
    for query, shortest, strand, starts in [
        (text[9:50], 31, "both", [9, 9]),
        (text[:50], 51, "both", []),
        (text[:50], 31, "reverse", []),
    ]:
        assert [
            row[2] for row in detailed(Matches(scope, Query(query), shortest, strand).hits((0, 99, 0)))
        ] == starts
    again = Matches(scope, Query(text[:50]), 31)
    assert [row[:4] for row in detailed(again.hits((0, 99, 0)))] == [(1, "s0", 0, 50), (2, "s0", 0, 50)]
    assert (again.total(), again._checker.decompressed) == (3, 0)


def test_pages_part_matches_that_differ_only_in_length(tmp_path):
    scope = store(tmp_path, "ACGT", [["G" + "T" * 40 + "G"]])
    expected = all_naive_matches({0: ["G" + "T" * 40 + "G"]}, "A" * 40, 12)
    assert len({(row[2], row[5]) for row in expected}) < len(expected)
    check_counts_and_pages(lambda: Matches(scope, Query("A" * 40), 12), expected)


def test_an_empty_scope_has_nothing():
    scope, pair = Scope([]), Pair(None, "ACGTACGTAC", "ACGTACGTAC", Conditions(circular=True))
    assert InexactSearch(scope, Query("ACGTACGT", edits=1), circular=True).total() == 0
    assert Matches(scope, Query("ACGT" * 20), 31).total() == 0
    assert list(Failures(Products(scope, pair)).rows()) == []


def test_a_kernel_stops_when_told_to(tmp_path):
    search = InexactSearch(store(tmp_path, "ACGT", [["A" * 60_000]]), Query("A" * 30_000, edits=9))

    def stop():
        raise DeadlineError("late")

    search._checker.stop = stop
    with pytest.raises(DeadlineError):
        search._checker.check(search.scope.extract(np.array([0]), np.array([60_000])), 0)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Query("ACGTAC", edits=3), "0 to 2 edits"),
        (lambda: Query("A" * 100, edits=33), "0 to 32 edits"),
        (lambda: Query("ACGTAC", mismatches=1, edits=1), "not both"),
        (lambda: InexactSearch(Scope([]), Query("A"), flank=100_001), "flank"),
        (lambda: Matches(Scope([]), Query("A"), 9), "minimum length"),
        (lambda: Pair("p1", "ACGT", "ACXT", Conditions()), "reverse primer of p1 has 'X'"),
        (lambda: Conditions(min_length=9, max_length=8), "9 to 8"),
    ],
)
def test_limits_are_refused_at_once(make, cause):
    with pytest.raises(InvalidInputError, match=cause):
        make()
