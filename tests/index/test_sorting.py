import numpy as np
import pytest

from genodb._app.index.sorting import sort_suffixes, sorted_groups
from tests.index.index_samples import TEXTS, bases_of, codes_of, mutated, random_codes

LONG_TEXTS = {
    "all A": np.zeros(70_000, np.uint8),
    "all T": np.full(40_000, 3, np.uint8),
    "ends in A": np.append(random_codes(1, 50_000, 2), np.zeros(3000, np.uint8)),
    "periodic": mutated(np.tile(codes_of("AAC"), 30_000), 2, 3),
    "copies a period apart": np.tile(random_codes(3, 2048), 40),
    "two long copies": np.tile(random_codes(4, 60_001), 2),
    "mutated copies": mutated(np.tile(random_codes(5, 5003), 50), 6, 200),
    "random": random_codes(7, 600_000),
}


def assert_sorted(text, suffixes):
    """Neighbours must ascend by their first base, and then by where the rest of each stands."""
    assert np.array_equal(np.sort(suffixes), np.arange(len(text)))
    ranks = np.zeros(len(text) + 1, np.int64)
    ranks[suffixes] = np.arange(len(text)) + 1
    assert (np.diff(text[suffixes].astype(np.int64) << 32 | ranks[suffixes + 1]) > 0).all()


@pytest.mark.parametrize("name", TEXTS)
def test_sorts_as_python_does(name):
    letters = TEXTS[name].tobytes()
    expected = sorted(range(len(letters)), key=lambda start: letters[start:])
    assert sort_suffixes(bases_of(TEXTS[name])).tolist() == expected


@pytest.mark.parametrize("name", LONG_TEXTS)
def test_sorts_long_repeats_on_threads(name):
    text = LONG_TEXTS[name]
    assert_sorted(text, np.concatenate(list(sorted_groups(bases_of(text), threads=3))))


def test_sorts_repeats_that_end_anywhere_in_a_period():
    random = np.random.default_rng(8)
    for seed in range(150):
        unit = random_codes(seed, random.choice([1, 2, 7, 32, 100, 1024, 1100]), random.integers(1, 5))
        length = 1024 * random.integers(1, 6) + random.integers(-40, 40)
        text = mutated(np.resize(unit, length), seed, random.integers(0, 3))
        assert_sorted(text, sort_suffixes(bases_of(text)))
