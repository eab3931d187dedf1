import os.path
from contextlib import suppress
from itertools import groupby

import numpy as np
import pytest

from genodb._app.index._span import Span
from genodb._app.index.suffix_tree import Node, SuffixTree, write_suffix_tree
from genodb._app.runtime.container import Container, ContainerWriter
from genodb.errors import DamagedError
from tests.index.index_samples import (
    TEXTS,
    assert_longest_matches,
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
    """(node, label, parent, children by letter, positions) for each node, from the sorted suffixes."""
    suffixes = sorted(text[start:] for start in range(len(text) + 1))
    waiting = [(Node(0, len(suffixes)), None)]
    while waiting:
        node, parent = waiting.pop()
        below = suffixes[node.low : node.high]
        label = os.path.commonprefix(below)  # noqa: RUF071 (these are no paths)
        children, low = {}, node.low
        if len(below) > 1:
            for letter, group in groupby(suffix[len(label) : len(label) + 1] for suffix in below):
                children[letter] = Node(low, low + len(list(group)))
                low = children[letter].high
        waiting += [(child, node) for child in children.values()]
        yield node, label, parent, children, sorted(len(text) - len(suffix) for suffix in below)


@pytest.mark.parametrize("name", TEXTS)
def test_each_operation_agrees_with_a_naive_tree(name, tmp_path):
    tree = tree_of(TEXTS[name], tmp_path)
    nodes = list(naive_tree(TEXTS[name].tobytes()))
    labelled = {(label, node.is_leaf): node for node, label, *_ in nodes}
    assert tree.root == nodes[0][0]
    for node, label, parent, children, positions in nodes:
        assert tree.parent(node) == parent
        assert tree.children(node) == list(children.values())
        assert tree.string_depth(node) == len(label)
        assert tree.locate(node).tolist() == positions
        assert tree.suffix_link(node) == (labelled[label[1:], node.is_leaf] if label else tree.root)
        for letter in range(4):
            assert tree.child(node, letter) == children.get(bytes([letter]))


@pytest.mark.parametrize("name", TEXTS)
def test_longest_matches_agree_with_a_scan(name, tmp_path):
    text = TEXTS[name]
    tree = tree_of(text, tmp_path)
    for seed, longest_piece in enumerate((5, 60, 400)):
        query = sample_query(text, seed, longest_piece)
        assert_longest_matches(text, query, *tree.matching_statistics(bases_of(query)))
        for form in (query, bases_of(query)):
            matches = [tree.matcher.longest_match(form, start) for start in range(len(query))]
            assert_longest_matches(text, query, *zip(*matches, strict=True))


def test_a_byte_that_is_no_base_ends_a_match(tmp_path):
    text = TEXTS["mutated copies"]
    query = text[100:900].copy()
    query[[0, 7, 40, 41, 300]] = 4, 78, 255, 4, 5
    matcher = tree_of(text, tmp_path).matcher
    matches = [matcher.longest_match(query, start) for start in range(len(query))]
    assert_longest_matches(text, query, *zip(*matches, strict=True))


@pytest.mark.parametrize(
    "text",
    [random_codes(1, 150_000), mutated(np.tile(codes_of("AAC"), 50_000), 2, 3), np.zeros(150_000, np.uint8)],
    ids=["random", "periodic", "all A"],
)
def test_paths_in_a_tree_with_many_levels_of_minima(text, tmp_path):
    tree, letters = tree_of(text, tmp_path), text.tobytes()
    for start in np.random.default_rng(3).integers(0, len(text) - 5000, 10):
        node = tree.root
        for _ in range(12):
            depth = tree.string_depth(node)
            if node.is_leaf or start + depth == len(text):
                break
            child = tree.child(node, letters[start + depth])
            assert tree.parent(child) == node
            node, label = child, text[start : start + tree.string_depth(child)]
            assert tree.array.count(*windows_of([1 << label]))[0] == node.high - node.low
            assert tree.string_depth(tree.suffix_link(node)) == len(label) - 1
    for row in range(1, len(text), 997):
        parent = tree.parent(Node(row, row + 1))
        assert Node(row, row + 1) in tree.children(parent)


def test_sizes(tmp_path):
    assert tree_of(random_codes(1, 300_000), tmp_path).container.size < 1.3 * 300_000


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
        assert tree.matching_statistics(bases_of(query))[1].max() <= len(text)
    for row in random.integers(0, len(text) - 50, 100).tolist():
        with suppress(DamagedError):
            assert sum(tree.matcher.longest_match(text, row)) <= len(text)
        for operation in (tree.parent, tree.suffix_link, lambda node: (tree.children(node) or [node])[-1]):
            for node in (Node(row, row + 1), Node(row, row + 50)):
                with suppress(DamagedError):
                    low, high = operation(node)
                    assert 0 <= low < high <= len(text) + 1
