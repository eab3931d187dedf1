"""Texts and patterns for the index tests, and the slow answers that the index must give."""

import numpy as np

from genodb._app.runtime._bases import Bases


def codes_of(letters):
    return np.array(["ACGT".index(letter) for letter in letters], np.uint8)


def random_codes(seed, length, letters=4):
    return np.random.default_rng(seed).integers(0, letters, length, dtype=np.uint8)


def mutated(codes, seed, changes):
    random = np.random.default_rng(seed)
    codes = codes.copy()
    if len(codes):
        codes[random.integers(0, len(codes), changes)] = random.integers(0, 4, changes)
    return codes


TEXTS = {
    "empty": codes_of(""),
    "one base": codes_of("G"),
    "paper": codes_of("AGACATACCTACATAC"),
    "all A": codes_of("A" * 700),
    "all T": codes_of("T" * 300),
    "run then other": codes_of("A" * 600 + "C"),
    "periodic": codes_of("ACG" * 250),
    "copies": np.tile(random_codes(1, 40), 32),
    "mutated copies": mutated(np.tile(random_codes(2, 300), 6), 3, 12),
    "two letters": random_codes(4, 900, 2),
    "random": random_codes(5, 3000),
    **{
        f"{length} bases": random_codes(length, length)
        for length in (2, 31, 32, 128, 190, 191, 192, 383, 384)
    },
}


def bases_of(codes):
    return Bases(np.ascontiguousarray(codes, np.uint8))


def windows_of(patterns):
    lengths = np.array([len(pattern) for pattern in patterns], np.int64)
    return np.concatenate(patterns).astype(np.uint8), np.cumsum(lengths) - lengths, lengths


def sample_patterns(text, seed, lengths=(1, 2, 3, 6, 12, 33, 70)):
    """Letter sets: pieces of the text, its ends, changed pieces, pieces with wider sets, and noise."""
    random = np.random.default_rng(seed)
    patterns = []
    for length in lengths:
        patterns.append(1 << random.integers(0, 4, length))
        if length <= len(text):
            for start in (0, len(text) - length, *random.integers(0, len(text) - length + 1, 3)):
                piece = text[start : start + length]
                wider = 1 << piece
                wider[random.integers(0, length, 2)] |= random.integers(1, 16, 2, dtype=np.uint8)
                patterns += [1 << piece, 1 << mutated(piece, start, 1), wider]
    return patterns


def scan(text, pattern, mismatches=0):
    if len(pattern) > len(text):
        return []
    places = np.lib.stride_tricks.sliding_window_view(1 << text, len(pattern))
    return np.flatnonzero(((places & pattern) == 0).sum(axis=1) <= mismatches).tolist()


def assert_finds_what_a_scan_finds(index, text, patterns, mismatches=0):
    expected = [scan(text, pattern, mismatches) for pattern in patterns]
    assert index.count(*windows_of(patterns), mismatches).tolist() == [len(hits) for hits in expected]
    offsets, positions = index.locate(*windows_of(patterns), mismatches)
    assert [hits.tolist() for hits in np.split(positions, offsets[1:-1])] == expected
    assert (offsets[0], offsets[-1]) == (0, len(positions))


def sample_query(text, seed, longest_piece=60):
    """Noise and changed pieces of the text, end to end."""
    random = np.random.default_rng(seed)
    pieces = [random_codes(seed, 20), text[-longest_piece:], text[:longest_piece]]
    for start in random.integers(0, len(text) + 1, 4):
        pieces.append(mutated(text[start : start + longest_piece], start, 1))
    return np.concatenate(pieces)


def assert_maximal_matches(index, text, query, shortest):
    """They are the runs of equal bases on every diagonal."""
    runs, expected = np.zeros(len(text) + 1, int), []
    for at, letter in enumerate([*query.tolist(), 4]):
        same = np.append(text == letter, False)
        ends = np.flatnonzero(~same & (runs >= shortest))
        expected += np.stack([at - runs[ends], runs[ends], ends - runs[ends]], axis=1).tolist()
        runs = np.append(0, ((runs + 1) * same)[:-1])
    assert sorted(index.maximal_matches(bases_of(query), shortest, 1 << 30).tolist()) == sorted(expected)
    if expected:
        assert index.maximal_matches(bases_of(query), shortest, len(expected) - 1) is None


def longest_matches(text, query):
    text, query = text.tobytes(), query.tobytes()
    lengths, length = [], 0
    for start in range(len(query)):
        length = max(length - 1, 0)
        while start + length < len(query) and query[start : start + length + 1] in text:
            length += 1
        lengths.append(length)
    return lengths


def assert_longest_matches(text, query, lengths, positions):
    assert list(lengths) == longest_matches(text, query)
    text, query = text.tobytes(), query.tobytes()
    for start, (length, position) in enumerate(zip(lengths, positions, strict=True)):
        assert (position == -1) == (length == 0)
        assert text[position : position + length] == query[start : start + length]
