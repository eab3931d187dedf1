from random import Random

import numpy as np
import pytest

from genodb._app.index._kmers import KmerTable
from genodb._app.runtime._bases import Bases


def bases(text):
    return Bases(bytes("ACGT".index(letter) for letter in text))


def test_the_worked_example():
    table = KmerTable(bases("ACGGTTAC"), 4, 4)
    assert [table.places(bases(kmer)) for kmer in ("ACGG", "TTAC", "GTAA", "CGGT")] == [[0], [4], [~7], []]


def test_most_sampled_kmers_are_found_and_none_is_false():
    text = "".join(Random(1).choices("ACGT", k=20_000))
    table = KmerTable(bases(text), 16, 8)
    found = {start: table.places(bases(text[start : start + 16])) for start in range(len(text) - 15)}
    assert all(places in ([], [start]) for start, places in found.items())
    assert sum(bool(found[start]) for start in range(0, len(text) - 15, 8)) > 0.85 * 2499


@pytest.mark.parametrize("k", [11, 16, 20, 32])
def test_sifting_keeps_every_kmer_that_the_table_has(k):
    codes = np.random.default_rng(k).integers(0, 4, 900, dtype=np.uint8)
    table, found = KmerTable(Bases(codes), k, 3), 0
    for text in codes, 3 - codes[::-1]:
        for start in range(len(text) - k + 1):
            places = table.places(Bases(text), start)
            assert places == table.places(Bases(text[start : start + k]))
            found += bool(places)
    assert found > 500
