"""A compressed suffix tree over one part of a reference.

Three pieces stand alone: the suffix array (`_rows`), the LCP array (`_prefixes`) and the shape
(`_shape`). The operations are those of Ohlebusch, Fischer and Gog, "CST++". In the costs, a lookup is
one position from the suffix array: 8 dependent steps on average, and 16 at most.
"""

import numpy as np

from genodb._app.index._bits import Bits, count_blocks
from genodb._app.index._matcher import Matcher
from genodb._app.index._parentheses import Parentheses, summarize_depths
from genodb._app.index._prefixes import PrefixEncoder, Prefixes
from genodb._app.index._shape import Shape, encode_shape
from genodb._app.index._span import Span
from genodb._app.index._statistics import maximal_matches
from genodb._app.index.budget import OVERLAP
from genodb._app.index.sorting import sorted_groups
from genodb._app.index.suffix_array import SuffixArray, write_rows
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Integers, Words
from genodb._app.runtime.container import Container, ContainerWriter
from genodb._app.runtime.parallel import ordered_map

SAMPLE_BITS = 4
TASK_ROWS = 1 << 19


def _write_bits(writer: ContainerWriter, name: str, words: Words) -> None:
    writer.append(f"{name}_bits", words)
    writer.append(f"{name}_counts", count_blocks(words))


def _read_bits(container: Container, name: str) -> Bits:
    words = container.unchecked(f"{name}_bits", np.uint64)
    return Bits(words, container.unchecked(f"{name}_counts", np.uint32), container.guard)


def write_suffix_tree(writer: ContainerWriter, bases: Bases, threads: int | None = None) -> None:
    """Add the tree's sections. One array is in turn the suffix array, the LCP array and a stack."""
    work = np.empty(len(bases), np.int32)
    write_rows(writer, bases, sorted_groups(bases, threads, work), SAMPLE_BITS)
    prefixes = PrefixEncoder(bases, work)
    _write_bits(writer, "prefix", prefixes.bits)
    tasks = [
        (work[start : start + TASK_ROWS], int(work[start - 1]) if start else len(bases))
        for start in range(0, len(bases), TASK_ROWS)
    ]
    for _ in ordered_map(lambda task: prefixes.replace(*task), tasks, threads):
        pass
    parentheses, ties = encode_shape(work)
    _write_bits(writer, "shape", parentheses)
    writer.append("shape_minima", summarize_depths(parentheses))
    writer.append("shape_ties", ties)


class SuffixTree:
    """Each suffix, the empty one too, is a leaf, and a node is the range of rows below it.

    Positions are in the whole reference, but for those of `array`, which counts from the part's start.
    """

    def __init__(self, container: Container, span: Span) -> None:
        self.container = container
        self.span = span
        self.array = SuffixArray(container)
        rows = self.array.rows
        self.matcher: Matcher = container.parse(lambda: Matcher(rows, span))
        self.prefixes: Prefixes = container.parse(
            lambda: Prefixes(_read_bits(container, "prefix"), rows, span)
        )
        self.shape: Shape = container.parse(
            lambda: Shape(
                Parentheses(_read_bits(container, "shape"), container.unchecked("shape_minima", np.int32)),
                container.unchecked("shape_ties", np.uint64),
                rows.length + 1,
            )
        )

    def maximal_matches(self, query: Bases, shortest: int, room: int) -> Integers | None:
        """Rows (start in the query, length, position), in no order. None if they would be more than `room`.

        Each base of the query costs a step to a parent and its depth, amortized, and each row a lookup.
        """
        return maximal_matches(
            self.array.rows, self.prefixes, self.shape, self.span, query, shortest, OVERLAP, room
        )
