from contextlib import suppress
from itertools import groupby, takewhile

import numpy as np
import pytest

from genodb._app.index import suffix_tree
from genodb._app.index._span import Span
from genodb._app.index.sorting import sort_suffixes
from genodb._app.index.suffix_tree import SuffixTree, write_suffix_tree
from genodb._app.runtime.container import Container, ContainerWriter
from genodb.errors import DamagedError
from tests.index.index_samples import (
    TEXTS,
    assert_longest_matches,
    assert_maximal_matches,
    bases_of,
    codes_of,
    mutated,
    random_codes,
    sample_patterns,
    sample_query,
    windows_of,
)


def tree_of(text, folder):
    bases = bases_of(text)
    with ContainerWriter(folder / "tree", b"t", 1) as writer:
        write_suffix_tree(writer, bases)
        writer.finish({}, durable=False)
    return SuffixTree(Container(folder / "tree", b"t", 1), Span(bases, 0, len(text), len(text)))


def naive_tree(text):
    """(rows, the parent's rows, the parent's depth) of each node but the root, from the sorted suffixes."""
    suffixes = sorted(text[start:] for start in range(len(text) + 1))
    waiting = [(0, len(suffixes))]
    while waiting:
        low, high = parent = waiting.pop()
        if high - low > 1:
            columns = zip(*suffixes[low:high], strict=False)
            depth = len(list(takewhile(lambda letters: len(set(letters)) == 1, columns)))
            for _, group in groupby(suffix[depth : depth + 1] for suffix in suffixes[low:high]):
                waiting.append((low, low := low + len(list(group))))
                yield waiting[-1], parent, depth


def parent_in(tree, low, high):
    border = tree.shape.border_of_parent(low, high)
    return (tree.shape.previous_smaller(border), tree.shape.next_smaller(border)), tree.prefixes.shared(
        border
    )


@pytest.mark.parametrize("name", TEXTS)
def test_parents_and_their_depths_agree_with_a_naive_tree(name, tmp_path):
    tree = tree_of(TEXTS[name], tmp_path)
    for node, parent, depth in naive_tree(TEXTS[name].tobytes()):
        assert parent_in(tree, *node) == (parent, depth)


@pytest.mark.parametrize("name", TEXTS)
def test_longest_and_maximal_matches_agree_with_a_scan(name, tmp_path):
    text = TEXTS[name]
    tree = tree_of(text, tmp_path)
    for seed, longest_piece in enumerate((5, 60, 400)):
        query = sample_query(text, seed, longest_piece)
        bases = bases_of(query)
        matches = [tree.matcher.longest_match(bases, start) for start in range(len(query))]
        assert_longest_matches(text, query, *zip(*matches, strict=True))
        assert_maximal_matches(tree, text, query, [1, 12, 100][seed])


@pytest.mark.parametrize(
    "text",
    [random_codes(1, 150_000), mutated(np.tile(codes_of("AAC"), 50_000), 2, 3), np.zeros(150_000, np.uint8)],
    ids=["random", "periodic", "all A"],
)
def test_ancestors_in_a_tree_with_many_levels_of_minima(text, tmp_path, monkeypatch):
    monkeypatch.setattr(suffix_tree, "TASK_ROWS", 40_000)
    tree, suffixes = tree_of(text, tmp_path), np.append(len(text), sort_suffixes(bases_of(text)))
    for row in range(1, len(text), 14_983):
        node, last_depth = (row, row + 1), len(text) + 1
        for _ in range(12):
            parent, depth = parent_in(tree, *node)
            assert depth < last_depth and parent[0] <= node[0] < node[1] <= parent[1] and parent != node
            if depth == 0:
                break
            label = text[suffixes[row] : suffixes[row] + depth]
            assert tree.array.count(*windows_of([1 << label]))[0] == parent[1] - parent[0]
            node, last_depth = parent, depth


def test_sizes(tmp_path):
    assert tree_of(random_codes(1, 300_000), tmp_path).container.size < 0.95 * 300_000


@pytest.mark.parametrize("seed", range(30))
def test_a_file_that_changes_after_its_checks_gives_an_answer_or_an_error(seed, tmp_path):
    text = np.concatenate([random_codes(seed, 9000), TEXTS["periodic"]])
    tree, random = tree_of(text, tmp_path), np.random.default_rng(seed)
    tree.container.verify()
    with (tmp_path / "tree").open("r+b", buffering=0) as file:
        for offset in random.integers(0, tree.container.size - 600, 1 + seed):
            file.seek(offset)
            file.write([random.bytes(600), bytes(600), b"\xff" * 600][seed % 3])
    query, windows = sample_query(text, seed), windows_of(sample_patterns(text, seed))
    with suppress(DamagedError):
        assert tree.array.locate(*windows, 1)[1].max(initial=0) <= len(text)
    with suppress(DamagedError):
        assert tree.maximal_matches(bases_of(query), 8, 1 << 30)[:, 1:].sum(axis=1).max(initial=0) <= len(
            text
        )
    for row in random.integers(0, len(text) - 50, 100).tolist():
        with suppress(DamagedError):
            assert sum(tree.matcher.longest_match(bases_of(text), row)) <= len(text)
        for high in row + 1, row + 50:
            with suppress(DamagedError):
                (low, high), depth = parent_in(tree, row, high)
                assert 0 <= low < high <= len(text) + 1 and depth <= len(text)
