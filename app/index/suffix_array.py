"""A compressed suffix array of bases, which counts and locates patterns without the text.

A pattern is a window of an array of letter sets: bit 0 stands for A, 1 for C, 2 for G and 3 for T.
With bit 4, a set allows no mismatch.
"""

from collections.abc import Iterable

import numpy as np

from genodb._app.index._rows import RowEncoder, Rows
from genodb._app.index._windows import Windows, count_windows, locate_windows
from genodb._app.index.sorting import Suffixes, sorted_groups
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Integers, Octets
from genodb._app.runtime.container import Container, ContainerWriter

SAMPLE_BITS = 6


def write_suffix_array(writer: ContainerWriter, bases: Bases, name: str = "suffix") -> None:
    """Add the sections `NAME_*`, for a text of which size matters more than the time of a lookup."""
    write_rows(writer, bases, sorted_groups(bases), SAMPLE_BITS, name)


def write_rows(
    writer: ContainerWriter, bases: Bases, groups: Iterable[Suffixes], sample_bits: int, name: str = "suffix"
) -> None:
    """From the sorted suffixes. One position in 2 ** `sample_bits` is kept."""
    encoder = RowEncoder(bases, sample_bits)
    for group in groups:
        encoder.add(group)
    lines, marks, samples, outline = encoder.finish()
    writer.append(f"{name}_outline", outline)
    writer.append(f"{name}_lines", lines)
    writer.append(f"{name}_marks", marks)
    writer.append(f"{name}_samples", samples)


class SuffixArray:
    """Searches the forward strand. Each call takes many windows, whose cache misses then overlap."""

    def __init__(self, container: Container, name: str = "suffix") -> None:
        self.rows: Rows = container.parse(
            lambda: Rows(
                container.unchecked(f"{name}_lines", np.uint64),
                container.unchecked(f"{name}_marks", np.uint8),
                container.unchecked(f"{name}_samples", np.uint64),
                container.array(f"{name}_outline", np.int64),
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

        A hit costs half as many steps as lie between samples. Nothing limits backtracking: ask `count` first.
        """
        return locate_windows(self.rows, Windows(sets, starts, lengths, mismatches))
