"""Products equal what a slow, plain method gives, and failures name their cause."""

from random import Random

import pytest

from genodb._app.search.primers.failures import Failures
from genodb._app.search.primers.products import Conditions, Pair, Products
from tests.helpers import random_bases
from tests.search.exact.test_search_against_scan import mixed_scope
from tests.search.inexact_samples import (
    agrees,
    check_counts_and_pages,
    detailed,
    naive_sites,
    piece,
    sequences_of,
    shrink,
    spoiled_query,
    store,
)
from tests.strands import reverse_complement


def naive_products(text, primers, conditions):
    def marks(primer, bases):
        return "".join("." if agrees(*both) else both[1] for both in zip(primer, bases, strict=False))

    for reverse, (first, second) in enumerate([primers, primers[::-1]]):
        budget, circular = conditions.mismatches, conditions.circular
        mates = naive_sites(text, reverse_complement(second), budget, circular)
        mates += [(start + len(text), end + len(text), 0) for start, end, _ in mates] * circular
        for start, first_end, _ in naive_sites(text, first, budget, circular):
            for mate, end, _ in mates:
                fits = conditions.min_length <= end - start <= min(conditions.max_length, len(text))
                if fits and start <= mate and first_end <= end:
                    bases = piece(text, start, end, reverse)
                    sites = marks(primers[0], bases), marks(primers[1], reverse_complement(bases))
                    whole = [len(site.replace(".", "")) for site in sites]
                    at_end = [len(site[-5:].replace(".", "")) for site in sites]
                    if (
                        conditions.three_prime_mismatches is None
                        or max(at_end) <= conditions.three_prime_mismatches
                    ):
                        yield start, reverse, end, end - start, *whole, *at_end, *sites, bases


@pytest.mark.parametrize("seed", range(60, 66))
def test_products(tmp_path, monkeypatch, seed):
    random = Random(seed)
    scope, genomes = mixed_scope(tmp_path, random, 600)
    if seed % 3 == 2:
        shrink(monkeypatch)
    for length in 6, 9, 14, 20, 25:
        template = spoiled_query(random, genomes, random.randint(length + 5, 300), 3)
        primers = template[:length], reverse_complement(template[-length - 2 :])
        lengths = random.choice([(0, 5000), (0, 200), (100, 400)])
        mismatches = min(random.randint(0, 3), length // 7)
        conditions = Conditions(mismatches, random.choice([None, 0, 1]), *lengths, random.random() < 0.5)
        expected = [
            (genome, name, start, end, reverse, *rest)
            for genome, name, text in sequences_of(genomes)
            for start, reverse, end, *rest in sorted(naive_products(text, primers, conditions))
        ]

        def make(primers=primers, conditions=conditions):
            return Products(scope, Pair(None, *primers, conditions), amplicon=True)

        assert detailed(make().hits()) == expected, (primers, conditions)
        failed = [genome for ids, _ in Failures(make()).rows() for genome in ids.tolist()]
        assert failed == sorted(set(genomes) - {row[0] for row in expected})
        if length == 9:
            check_counts_and_pages(make, expected)


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("flipped", [False, True])
@pytest.mark.parametrize("any_product", [False, True])
def test_failures_tell_mutation_from_missing_data(tmp_path, packed, flipped, any_product):
    random, forward, backward = Random(3), "ACGTTGCATCAGGCTAAGTC", "TTGACCGATAGCTCAGGATC"
    left, middle, right = (random_bases(random, length) for length in (1000, 200, 1000))
    clean, tail = "." * 20, middle + reverse_complement(backward) + right
    cases = [
        ([left + forward[:18] + "AC" + tail], "mutation", "." * 18 + "A.", clean),
        ([left + "ACCTTGGATCTGGCAAAGTC" + tail], "mutation", "..C...G...T...A.....", clean),
        ([left + forward[:9] + forward[10:] + tail], "mutation", "." * 9 + "-" + "." * 10, clean),
        ([left + forward[:10] + "T" + forward[10:] + tail], "mutation", "." * 9 + "+" + "." * 10, clean),
        ([left + "R" + forward[1:] + tail], "missing", "N" + "." * 19, clean),
        ([left + forward[:8] + "N" * 112 + tail[100:]], "missing", "." * 8 + "N" * 12, clean),
        ([left[:700] + "N" * 840 + right[300:]], "missing", "N" * 20, "N" * 20),
        ([left + "NNT" + forward[3:] + tail], "mutation", "NNT" + "." * 17, clean),
        ([left + forward + tail[:215]], "missing", clean, "N" * 5 + "." * 15),
        ([left + forward + tail[:100], tail[100:]], "unpaired", clean, clean),
        ([left + tail], "absent", "", clean),
        ([random_bases(random, 500), ""], "absent", "", ""),
        ([""], "absent", "", ""),
    ]
    genomes = [case[0] for case in cases] + [[left + forward + tail]] * any_product
    genomes = [[reverse_complement(text) if flipped else text for text in one] for one in genomes]
    scope = store(tmp_path, left + forward + tail, genomes, packed)
    [(ids, columns)] = Failures(Products(scope, Pair("p", forward, backward, Conditions()))).rows()
    assert ids.tolist() == list(range(len(cases)))
    found = zip(*(columns[name].tolist() for name in ("cause", "forward_site", "reverse_site")), strict=True)
    assert list(found) == [case[1:] for case in cases]
    place = [columns[f"forward_{name}"][0] for name in ("sequence", "start", "end", "strand")]
    assert place == (["s0", 1220, 1240, "-"] if flipped else ["s0", 1000, 1020, "+"])


def test_a_site_under_unknown_letters_is_not_moved_to_bases_that_fit_by_chance(tmp_path):
    random = Random(4)
    text = random_bases(random, 900)
    genomes = [[text[:start] + "N" * (500 - start) + text[500:]] for start in range(380, 420)]
    scope = store(tmp_path, text, genomes)
    for start in range(400, 420, 2):
        pair = Pair(None, text[start : start + 22], reverse_complement(text[800:820]), Conditions())
        [(_, columns)] = Failures(Products(scope, pair)).rows()
        assert set(columns["cause"].tolist()) == {"missing"}
        assert set(columns["forward_start"].tolist()) == {start}
