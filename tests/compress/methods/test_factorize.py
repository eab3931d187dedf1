"""The papers' parses, against naive ones on the letters."""

import io
from random import Random

import pytest

from genodb._app.compress.methods import indexes
from genodb._app.compress.methods.papers import CONFIGURATIONS
from genodb._app.operations.adding.factorize import factorize
from genodb._app.operations.adding.uploads import Upload
from tests.helpers import random_bases
from tests.search.engine_samples import fasta, mutate, random_cohort, random_reference

OPTIMAL = [f"{index}_{finder}_N" for index in ("CST", "ESA") for finder in ("BASE", "SUCC", "POSI")]


def entries(method, references, genomes, memory=None):
    def uploads(files):
        return [Upload.of_stream("file", io.BytesIO(fasta(sequences))) for sequences in files]

    return [outcome.entries for outcome in factorize(method, uploads(references), uploads(genomes), memory)]


def naive_parse(references, sequence, shortest=1):
    """The length of each entry's match."""
    haystack = "|".join(text for reference in references for text in reference).upper()
    sequence, start, lengths = sequence.upper(), 0, []
    while start < len(sequence):
        low, high = 0, len(sequence) - start - 1
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if sequence[start : start + middle] in haystack else (low, middle - 1)
        lengths.append(low if low >= shortest else 0)
        start += lengths[-1] + 1
    return lengths


def naive_entries(references, genomes, shortest=1):
    return [sum(len(naive_parse(references, text, shortest)) for text in genome) for genome in genomes]


def collection(seed, length=1500):
    random = Random(seed)
    ancestor = random_reference(random, length)
    family = random_cohort(random, ancestor, 9)
    references = [[ancestor], *family[: seed % 3]]
    # Two references end to end, and a repeat of a genome, which the graph then predicts.
    joined = "".join(text[-40:] for text in references[-1]) + "".join(references[-1])[:300] + ancestor
    return references, [*family[3:], [joined], family[3], [family[3][0][:-7]]]


def test_there_are_thirty_configurations():
    assert len(CONFIGURATIONS) == 30


@pytest.mark.parametrize("seed", range(9))
def test_optimal_configurations_count_as_a_naive_parse(seed):
    references, genomes = collection(seed)
    expected = naive_entries(references, genomes)
    for method in OPTIMAL:
        assert entries(method, references, genomes) == expected, method


@pytest.mark.parametrize("seed", range(12))
def test_short_sequences_over_few_letters(seed):
    """Where nearly every match meets the end of a sequence or another letter."""
    random = Random(seed)
    letters = random.choice(["AC", "AAN", "ACGTN", "AAAAACNNR", "A"])

    def files(count):
        return [
            ["A", *("".join(random.choices(letters, k=random.randint(0, 40))) for _ in range(8))]
            for _ in range(count)
        ]

    references, genomes = files(random.randint(1, 3)), files(12)
    for method in ("CST_POSI_N", "ESA_SUCC_N"):
        assert entries(method, references, genomes) == naive_entries(references, genomes), method


def test_parts_and_frames_do_not_cut_matches(monkeypatch):
    random = Random(1)
    left, right = random_reference(random, 60_000), random_bases(random, 70_000)
    references = [[left + "N" * 9000 + right[:40_000], right[40_000:]]]
    genomes = [[mutate(random, left + "N" * 9000 + right, 12)], [left[:3000] + "N" * 70_000 + right[:50]]]
    expected = naive_entries(references, genomes)
    assert entries("CST_BASE_N", references, genomes, memory=300_000) == expected
    monkeypatch.setattr(indexes, "LONGEST_STEP", 7000)
    assert entries("ESA_BASE_N", references, genomes) == expected


@pytest.mark.parametrize("seed", range(4))
def test_kmers_find_the_longest_match_of_sixteen_or_more(seed):
    references, genomes = collection(seed)
    assert entries("KMER_BASE_N", references, genomes) == naive_entries(references, genomes, 16)


def test_the_last_entry_ends_in_a_letter():
    assert entries("ESA_POSI_N", [["GATTACA"]], [["GATTACA"], ["GATTACAG"], ["GATTACAGA"], ["C"], [""]]) == [
        *(1, 1, 2, 1, 0)
    ]


def test_local_matching_takes_a_near_match_over_a_longer_one():
    random = Random(2)
    one, two, three = (random_bases(random, 40) for _ in range(3))
    reference = one + "A" + two + "A" + three + "G" + two + "C" + three
    genome = [one + "C" + two + "C" + three + "T"]
    assert entries("ESA_BASE_N", [[reference]], [genome]) == [2]
    assert entries("ESA_LOMA_N", [[reference]], [genome]) == [3]


@pytest.mark.parametrize("method", [name for name in CONFIGURATIONS if name[-1] != "N"])
def test_extension_reaches_references_that_have_no_index(method):
    random = Random(3)
    first = random_bases(random, 3000)
    second = "".join("CA"[base == "C"] if at % 100 == 50 else base for at, base in enumerate(first))
    references, genomes = [[first], [second]], [[second], [second[:1500] + first[1500:]]]
    assert entries(method, references[:1], genomes) == [31, 16]
    assert entries(method, references, genomes) == [1, 2]


def test_left_extension_finds_what_lies_before_the_first_shared_entry():
    random = Random(4)
    first = random_bases(random, 600)
    second = random_bases(random, 200) + first
    references, genomes = [[first], [second]], [[second]]
    assert entries("KMER_BASE_L", references, genomes) == [1]
    assert entries("KMER_BASE_R", references, genomes)[0] > 190


@pytest.mark.parametrize("seed", [2, 5])
def test_no_configuration_beats_the_optimum_and_extension_never_adds(seed):
    references, genomes = collection(seed, 600)
    least = naive_entries(references, genomes)
    for name in ("ESA_BASE", "CST_LOMA", "KMER_LOMA", "ESA_POSI"):
        most = entries(f"{name}_N", references[:1], genomes)
        for extension in "LR":
            found = entries(f"{name}_{extension}", references, genomes)
            assert all(low <= count <= high for low, count, high in zip(least, found, most, strict=True))
