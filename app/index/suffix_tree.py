"""A compressed suffix tree over one part of a reference.

Three pieces stand alone: the suffix array (`_rows`), the LCP array (`_prefixes`) and the shape
(`_shape`). The operations are those of Ohlebusch, Fischer and Gog, "CST++". In the costs, a lookup is
one position from the suffix array: 16 dependent cache lines on average, and 32 at most.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from genodb._app.index._bits import Bits, count_blocks
from genodb._app.index._matcher import Matcher
from genodb._app.index._parentheses import Parentheses, summarize_depths
from genodb._app.index._prefixes import Prefixes, encode_prefixes
from genodb._app.index._shape import Shape, encode_shape
from genodb._app.index._span import Span
from genodb._app.index._statistics import matching_statistics
from genodb._app.index.suffix_array import SuffixArray, sort_suffixes, write_suffix_array
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Integers, Words
from genodb._app.runtime.container import Container, ContainerWriter


def _write_bits(writer: ContainerWriter, name: str, words: Words) -> None:
    writer.append(f"{name}_bits", words)
    writer.append(f"{name}_counts", count_blocks(words))


def _read_bits(container: Container, name: str) -> Bits:
    words = container.unchecked(f"{name}_bits", np.uint64)
    return Bits(words, container.unchecked(f"{name}_counts", np.uint32), container.guard)


def write_suffix_tree(writer: ContainerWriter, bases: Bases) -> None:
    """Add the tree's sections. One array is in turn the suffix array, the LCP array and a stack."""
    work = sort_suffixes(bases)
    write_suffix_array(writer, bases, work)
    _write_bits(writer, "prefix", encode_prefixes(bases, work))
    parentheses, ties = encode_shape(work)
    _write_bits(writer, "shape", parentheses)
    writer.append("shape_minima", summarize_depths(parentheses))
    writer.append("shape_ties", ties)


class Node(NamedTuple):
    """The rows `low` to `high`, less the last: the sorted suffixes that start with the node's label."""

    low: int
    high: int

    @property
    def is_leaf(self) -> bool:
        return self.high - self.low == 1


class SuffixTree:
    """Each suffix, the empty one too, is a leaf. The end mark sorts first and adds nothing to a depth.

    Positions are in the whole reference, but for those of `array`, which counts from the part's start.
    """

    def __init__(self, container: Container, span: Span) -> None:
        self.container = container
        self.span = span
        self.array = SuffixArray(container)
        self._rows = self.array.rows
        self.root = Node(0, self._rows.length + 1)
        self.matcher: Matcher = container.parse(lambda: Matcher(self._rows, span))
        self._prefixes: Prefixes = container.parse(lambda: Prefixes(_read_bits(container, "prefix")))
        self._shape: Shape = container.parse(
            lambda: Shape(
                Parentheses(_read_bits(container, "shape"), container.unchecked("shape_minima", np.int32)),
                container.unchecked("shape_ties", np.uint64),
                self.root.high,
            )
        )

    def parent(self, node: Node) -> Node | None:
        """None for the root. O(log n), from the shape alone."""
        return None if node == self.root else self._around(self._shape.border_of_parent(*node))

    def children(self, node: Node) -> list[Node]:
        """In the order of their letters. O(log n) each, from the shape alone."""
        if node.is_leaf:
            return []
        borders = [node.low, self._first_border(node)]
        while borders[-1] + 1 < node.high:
            border = self._shape.first_least(borders[-1] + 1, node.high - 1)
            if not self._shape.is_tied(border):
                break
            borders.append(border)
        return [Node(*rows) for rows in pairwise([*borders, node.high])]

    def child(self, node: Node, letter: int) -> Node | None:
        """The child whose edge starts with `letter`, 0 to 3. O(log n), and six lookups at most."""
        depth = self.string_depth(node)
        for child in self.children(node):
            position = self.span.start + self._rows.position(child.low) + depth
            if position < self.span.end and self.span.bases.codes(position, position + 1)[0] == letter:
                return child
        return None

    def string_depth(self, node: Node) -> int:
        """The length of the node's label. O(log n) and one lookup.

        Sadakane, "Compressed Suffix Trees with Full Functionality".
        """
        if node.is_leaf:
            return self._rows.length - self._rows.position(node.low)
        return self._prefixes.shared(self._rows.position(self._first_border(node)))

    def suffix_link(self, node: Node) -> Node:
        """The node whose label lacks this one's first base; the root if there is none. O(log n).

        It is the lowest common ancestor of the two outer leaves, each one base shorter (Sadakane).
        """
        if node.low == 0:
            return self.root
        first, last = self._rows.shorten(node.low), self._rows.shorten(node.high - 1)
        if node.is_leaf:
            return Node(first, first + 1)
        return self._around(self._shape.first_least(first + 1, last))

    def locate(self, node: Node) -> Integers:
        """Where the node's label occurs, ascending. One lookup each, many under way at once.

        Ferragina and Manzini, "Opportunistic Data Structures with Applications".
        """
        return np.sort(self._rows.positions(*node)) + self.span.start

    def matching_statistics(self, query: Bases) -> tuple[Integers, Integers]:
        """(lengths, positions) of the longest match from each start in `query`; position -1 if empty.

        At most one `parent` and two lookups a base, amortized. Ohlebusch, Gog and Kügel, "Computing
        Matching Statistics and Maximal Exact Matches on Compressed Full-Text Indexes".
        """
        return matching_statistics(self._rows, self._prefixes, self._shape, self.span, query)

    def _first_border(self, node: Node) -> int:
        return self._shape.first_least(node.low + 1, node.high - 1)

    def _around(self, border: int) -> Node:
        """The node that has children on both sides of a border."""
        return Node(self._shape.previous_smaller(border), self._shape.next_smaller(border))
