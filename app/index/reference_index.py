"""The index of a reference: one suffix tree, or several overlapping ones, behind one interface."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from genodb._app.index._span import merge_hits
from genodb._app.index._windows import Windows, count_windows, locate_windows
from genodb._app.index.parts import PartBuilder, Parts, Progress
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Integers, Octets
from genodb._app.runtime.container import DamagedFileError
from genodb.errors import DamagedError

Question = TypeVar("Question")
Answer = TypeVar("Answer")


class ReferenceIndex:
    """Opens on first use, and builds whatever is missing, old or damaged. Threads may share it.

    The files are `stem` plus `.tree0`, `.tree1` and so on. `memory` bounds building, in bytes; parts
    too large for it are cut anew. Where `bases` are mapped, pass their container's `release_pages`,
    so that what building has read of them does not stay resident.
    """

    def __init__(
        self,
        bases: Bases,
        stem: Path,
        memory: int | None = None,
        release_pages: Callable[[], None] | None = None,
    ) -> None:
        self._builder = PartBuilder(bases, stem, memory, release_pages)
        self._parts: Parts | None = None

    @property
    def parts(self) -> Parts:
        return self._open(None, lambda _: False) if self._parts is None else self._parts

    def build(self, progress: Progress | None = None) -> None:
        """Finished parts are kept. `progress` gets the bases done and their total, after each part."""
        self._open(progress, lambda _: False)

    def verify(self) -> None:
        """Check every checksum, and rebuild the parts that fail."""
        self._open(None, lambda _: True)

    def is_current(self) -> bool:
        """Whether the mapped files are still those on disk, unchanged."""
        return self._parts is None or self._parts.is_current()

    def count(self, sets: Octets, starts: Integers, lengths: Integers, mismatches: int = 0) -> Integers:
        """As `SuffixArray.count`. A hit where parts overlap counts once."""
        return self._ask(_count, Windows(sets, starts, lengths, mismatches))

    def locate(
        self, sets: Octets, starts: Integers, lengths: Integers, mismatches: int = 0
    ) -> tuple[Integers, Integers]:
        """As `SuffixArray.locate`, with positions in the whole reference."""
        return self._ask(_locate, Windows(sets, starts, lengths, mismatches))

    def maximal_matches(self, query: Bases, shortest: int, room: int) -> Integers | None:
        """As `SuffixTree.maximal_matches`, over the whole reference."""
        return self._ask(lambda parts, query: _maximal_matches(parts, query, shortest, room), query)

    def _open(self, progress: Progress | None, suspect: Callable[[Path], bool]) -> Parts:
        self._parts = parts = self._builder.complete(progress, suspect)
        return parts

    def _ask(self, work: Callable[[Parts, Question], Answer], question: Question) -> Answer:
        parts = self.parts
        try:
            return work(parts, question)
        except DamagedError as error:
            if isinstance(error, DamagedFileError) and not self._builder.owns(error.path):
                raise
        # What damaged one part may have damaged others, so all are checked.
        return work(self._open(None, lambda _: True), question)


def _count(parts: Parts, windows: Windows) -> Integers:
    if len(parts) == 1:
        return count_windows(parts[0].array.rows, windows)
    totals = np.zeros(len(windows), np.int64)
    for tree in parts:
        tree.span.add_counts(windows, count_windows(tree.array.rows, windows), totals)
    return totals


def _locate(parts: Parts, windows: Windows) -> tuple[Integers, Integers]:
    if len(parts) == 1:
        return locate_windows(parts[0].array.rows, windows)
    return merge_hits(windows, [(tree.span, *locate_windows(tree.array.rows, windows)) for tree in parts])


def _maximal_matches(parts: Parts, query: Bases, shortest: int, room: int) -> Integers | None:
    tables = []
    for tree in parts:
        if (table := tree.maximal_matches(query, shortest, room)) is None:
            return None
        tables.append(table)
        room -= len(table)
    return np.concatenate(tables)
