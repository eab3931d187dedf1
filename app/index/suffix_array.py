"""A compressed suffix array of bases, which counts and locates patterns without the text.

A pattern is a window of an array of letter sets: bit 0 stands for A, 1 for C, 2 for G and 3 for T.
"""

import os

import numpy as np
from numpy.typing import NDArray

from genodb._app.index._rows import Rows, encode_rows
from genodb._app.index._windows import Windows, count_windows, locate_windows
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Integers, Octets
from genodb._app.runtime.container import Container, ContainerWriter

LONGEST_TEXT = 2**31 - 1


def sort_suffixes(bases: Bases) -> NDArray[np.int32]:
    """The starts of all suffixes but the empty one, in their order. Takes 5 bytes a base."""
    if bases.length > LONGEST_TEXT:
        raise ValueError(f"one suffix array holds at most {LONGEST_TEXT} bases, not {bases.length}")
    if bases.length < 2:
        return np.zeros(bases.length, np.int32)
    # It loads OpenMP, whose threads would spin between steps, and so crawl wherever the cores are busy.
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    from pydivsufsort import divsufsort  # slow to import, and searches do without it

    suffixes: NDArray[np.int32] = divsufsort(bases.codes(0, bases.length))
    return suffixes


def write_suffix_array(
    writer: ContainerWriter, bases: Bases, suffixes: NDArray[np.int32] | None = None
) -> None:
    """Add the sections `suffix_*`. Pass `suffixes` if they are sorted already."""
    lines, samples, outline = encode_rows(bases, sort_suffixes(bases) if suffixes is None else suffixes)
    writer.append("suffix_outline", outline)
    writer.append("suffix_lines", lines)
    writer.append("suffix_samples", samples)


class SuffixArray:
    """Searches the forward strand. Each call takes many windows, whose cache misses then overlap."""

    def __init__(self, container: Container) -> None:
        self.rows: Rows = container.parse(
            lambda: Rows(
                container.unchecked("suffix_lines", np.uint64),
                container.unchecked("suffix_samples", np.uint64),
                container.array("suffix_outline", np.int64),
                container.guard,
            )
        )

    def count(self, sets: Octets, starts: Integers, lengths: Integers, mismatches: int = 0) -> Integers:
        """The hits of each window, in O(length) for an exact one.

        Sets and mismatches backtrack. The count is -1 where that would take more steps than a
        sixteenth of the text plus 50,000, as a scan is then faster.
        """
        return count_windows(self.rows, Windows(sets, starts, lengths, mismatches))

    def locate(
        self, sets: Octets, starts: Integers, lengths: Integers, mismatches: int = 0
    ) -> tuple[Integers, Integers]:
        """(offsets, positions): window i lies at `positions[offsets[i]:offsets[i + 1]]`, ascending.

        A hit costs 16 steps on average. Nothing limits backtracking here: ask `count` first.
        """
        return locate_windows(self.rows, Windows(sets, starts, lengths, mismatches))
