"""Edits, flanks, circles, maximal matches and products equal what slow, plain methods give."""

import re
from collections import Counter
from random import Random

import numpy as np
import pytest
from engine_samples import Folder, fasta, mutate, random_bases, random_query, reverse_complement, rows
from numpy.lib.stride_tricks import sliding_window_view
from test_search_against_scan import mixed_scope

from app.search import inexact, listing, matches, pcr, stretches
from app.search.inexact import InexactSearch
from app.search.matches import Matches
from app.search.pcr import Conditions, Pair, Products
from app.search.pcr_failures import Failures
from app.search.query import LETTERS, Query
from app.search.scope import Scope
from genodb.errors import DeadlineError, InvalidInputError


def plain(text):
    return re.sub("[^ACGT]", "N", text.upper())


def agrees(code, letter):
    return letter != "N" and bool(LETTERS.index(code) & LETTERS.index(letter))


def misses(code, text):
    table = np.ones(256, np.int32)
    table[[ord(letter) for letter in "ACGT" if agrees(code, letter)]] = 0
    return table[np.frombuffer(text.encode(), np.uint8)]


def sequences_of(genomes):
    for genome, sequences in sorted(genomes.items()):
        for number, text in enumerate(sequences):
            if text:
                yield genome, f"s{number}", plain(text)


def naive_places(text, pattern, budget, circular):
    """(start, end, edits) of each range that beats all others with its start, and all with its end."""
    size, longest = len(text), len(pattern) + budget
    if circular and size < len(pattern) - budget:
        return []
    turns = -(-2 * longest // size) if circular else 0
    text = text * (2 * turns + 1)
    # costs[length][start] is edits * 1000 + gaps, for the whole table at once.
    gaps = 1001 * np.arange(longest + 1, dtype=np.int32)[:, None]
    costs = gaps + np.zeros(len(text), np.int32)
    wrong = {
        code: sliding_window_view(1000 * misses(code, text + "N" * (longest - 1)), len(text))
        for code in pattern
    }
    for code in pattern:
        paired, costs = costs[:-1] + wrong[code], costs + 1001
        costs[1:] = np.minimum(costs[1:], paired)
        costs = np.minimum.accumulate(costs - gaps) + gaps
    ranges = sorted(
        (int(costs[length, start]), length, start)
        for length, start in np.argwhere(costs < 1000 * (budget + 1)).tolist()
        if start + length <= len(text)
    )
    starts, ends, places = set(), set(), []
    for cost, length, start in ranges:
        if start not in starts and start + length not in ends and 0 <= start - turns * size < size:
            places.append((start - turns * size, start - turns * size + length, cost // 1000))
        starts.add(start)
        ends.add(start + length)
    return places


def naive_sites(text, pattern, budget, circular):
    if len(text) < len(pattern):
        return []
    text += text[: len(pattern) - 1] * circular
    count = len(text) - len(pattern) + 1
    errors = sum(misses(code, text)[at : at + count] for at, code in enumerate(pattern))
    return [(at, at + len(pattern), int(errors[at])) for at in np.flatnonzero(errors <= budget).tolist()]


def piece(text, start, end, reverse):
    bases = (text * ((end - start) // len(text) + 2))[start % len(text) :][: end - start]
    return reverse_complement(bases) if reverse else bases


def detailed(batches):
    return [
        (*row, *details)
        for hits in batches
        for row, *details in zip(
            rows([hits]), *(column.tolist() for column in hits.details.values()), strict=True
        )
    ]


def check_counts_and_pages(make, expected):
    assert make().total() == len(expected)
    ids, counts = make().counts()
    assert dict(zip(ids.tolist(), counts.tolist(), strict=True)) == Counter(row[0] for row in expected)
    found, after = [], None
    while page := list(make().hits(after, len(expected) // 3 + 1)):
        found += rows(page)
        after = [
            int(column[-1]) for column in (page[-1].genome, page[-1].position, page[-1].reverse, page[-1].tie)
        ]
    assert found == [row[:5] for row in expected]


def check_cigar(query, matched, cigar, distance):
    steps = "".join(step * int(count) for count, step in re.findall(r"(\d+)([=XID])", cigar))
    codes, letters = list(query), list(matched)
    for step in steps:
        code, letter = step != "D" and codes.pop(0), step != "I" and letters.pop(0)
        assert step in "ID" or agrees(code, letter) == (step == "=")
    assert not codes and not letters and len(steps.replace("=", "")) == distance


def spoiled_query(random, genomes, length, changes):
    texts = [text for _, _, text in sequences_of(genomes)]
    text = random.choice(texts)
    near = [found.start() for found in re.finditer("N[ACGT]|[ACGT]N|$", text)]
    start = random.choice([random.randrange(len(text)), random.choice(near) - random.randint(0, length)])
    query = [
        random.choice("ACGT") if letter == "N" else letter for letter in piece(text, start, start + length, 0)
    ]
    for _ in range(changes):
        at = random.randrange(len(query))
        query[at] = random.choice(["", query[at] + random.choice("ACGT"), random.choice("ACGTNRY")])
    query = "".join(query) or "A"
    return reverse_complement(query) if random.random() < 0.5 else query


def shrink(monkeypatch):
    for module in stretches, inexact, matches:
        monkeypatch.setattr(module, "MOST_SEEDS", 60)
    monkeypatch.setattr(stretches, "STRETCH_BASES", 200)
    monkeypatch.setattr(stretches, "TASK_BASES", 3000)
    monkeypatch.setattr(stretches, "MOST_ROWS", 1500)
    monkeypatch.setattr(pcr, "MOST_UNSIFTED", 0)
    monkeypatch.setattr(listing, "DETAIL_BASES", 5000)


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


def store(tmp_path, reference, genomes, packed=True):
    folder = Folder(tmp_path)
    blob = folder.loose([fasta(sequences) for sequences in genomes], [folder.reference(fasta([reference]))])
    return Scope([(folder.pack(blob) if packed else blob, np.arange(len(genomes)))])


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


@pytest.mark.parametrize("seed", range(40, 46))
def test_matches(tmp_path, monkeypatch, seed):
    random = Random(seed)
    scope, genomes = mixed_scope(tmp_path, random, 900)
    if seed % 3 == 1:
        monkeypatch.setattr(matches, "MOST_PROBED", 0)
        monkeypatch.setattr(matches, "MOST_PLACES", random.choice([0, 1 << 20]))
    if seed % 4 == 0:
        shrink(monkeypatch)
    for shortest in 10, 17, 31, 70:
        query = random_query(random, list(genomes.values()), random.choice([20, 150, 400]))
        query = mutate(random, query, random.choice([0, 3])).upper().replace("-", "N") or "A"
        expected = [
            (genome, name, start, start + length, reverse, first, first + length, length)
            for genome, name, text in sequences_of(genomes)
            for start, reverse, first, length in sorted(naive_matches(text, query, shortest))
        ]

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
