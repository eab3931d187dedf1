"""Runs a plan on one part of a scope: by scanning its blocks, or through a pack's index."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np

from genodb._app.compress._blocks import POOL_SLOT
from genodb._app.runtime.arrays import Integers
from genodb._app.runtime.parallel import ordered_map
from genodb._app.search.exact._candidates import Candidates
from genodb._app.search.exact._fan_out import FanOut
from genodb._app.search.exact._node_counts import count_nodes, sum_along_paths
from genodb._app.search.exact._probes import Places
from genodb._app.search.exact._scan import Scanner
from genodb._app.search.exact._sink import Sink
from genodb._app.search.exact.plan import Plan
from genodb._app.search.parts import PackPart, Part

MOST_CANDIDATES = 1 << 21
NODES_A_TASK = 1 << 14

Stop = Callable[[], None]


class Finder(Protocol):
    @property
    def part(self) -> Part: ...

    @property
    def expected(self) -> int:
        """A guess at the hits that costs nothing; 0 where there is none."""

    def sinks(self) -> list[Sink]:
        """That have counted all hits."""

    def total(self) -> int: ...

    def counts(self) -> Integers:
        """For each genome of the part."""

    def find(self, start: int, end: int, room: int) -> list[Integers] | None:
        """Keys of the hits that start in a range of the scope. None if they are more than `room`."""


class BlockFinder:
    """Visits every block of every genome."""

    expected = 0

    def __init__(self, part: Part, plan: Plan, places: list[Places], stop: Stop) -> None:
        self.part, self._plan, self._places, self._stop = part, plan, places, stop

    def _scan(self, start: int, end: int, room: int) -> Iterator[tuple[int, Integers, Sink]]:
        """For each task: its first genome, each genome's hits, and its sink."""
        part, overhang = self.part, int(self._plan.lengths.max())

        def run(task: tuple[int, int]) -> tuple[int, Integers, Sink]:
            self._stop()
            low, high = task
            first, last = int(part.ends.searchsorted(low, "right")), int(part.starts.searchsorted(high))
            tracks = [part.track(index, low, high + overhang) for index in range(first, last)]
            origins, sink = np.array([origin for _, origin in tracks], np.int64), Sink(room)
            scanner = Scanner(self._plan.probes, self._places, sink)
            return first, scanner.scan([track for track, _ in tracks], origins, low, high), sink

        bounds = part.task_bounds
        inner = bounds[bounds.searchsorted(start, "right") : bounds.searchsorted(end)].tolist()
        with closing(ordered_map(run, pairwise([start, *inner, end]))) as results:
            yield from results

    @cached_property
    def _counted(self) -> tuple[Integers, list[Sink]]:
        counts, sinks = np.zeros(len(self.part.ranks), np.int64), []
        for first, found, sink in self._scan(int(self.part.starts[0]), int(self.part.ends[-1]), -1):
            counts[first : first + len(found)] += found
            sinks.append(sink)
        return counts, sinks

    def sinks(self) -> list[Sink]:
        return self._counted[1]

    def total(self) -> int:
        return int(self.counts().sum())

    def counts(self) -> Integers:
        return self._counted[0]

    def find(self, start: int, end: int, room: int) -> list[Integers] | None:
        found = []
        for _, _, sink in self._scan(start, end, room):
            keys = sink.keys()
            if keys is None or (room := room - len(keys)) < 0:
                return None
            found.append(keys)
        return found


class NodeFinder(BlockFinder):
    """For a short query that is too common to locate: counts it once in each of a pack's nodes."""

    part: PackPart

    @cached_property
    def _counts(self) -> Integers:
        graph, steps, members = self.part.pack.graph, self.part.pack.member_steps, self.part.members

        def run(first: int) -> Integers:
            self._stop()
            return count_nodes(graph, self._plan.probes, first, first + NODES_A_TASK)

        counts = np.concatenate(list(ordered_map(run, range(0, graph.node_count + 1, NODES_A_TASK))))
        return sum_along_paths(graph, counts, steps[members], steps[members + 1])

    def counts(self) -> Integers:
        return self._counts


class IndexFinder:
    """Visits only the nodes of a pack that hold a window, and their genomes."""

    def __init__(self, part: PackPart, candidates: Candidates) -> None:
        self.part, self._candidates = part, candidates
        self._pack, self._members, self._runs = part.pack, part.members, part.runs
        self.expected = candidates.visits * len(part.members) // part.pack.members

    def sinks(self) -> list[Sink]:
        FanOut(self._candidates, self._runs, sink := Sink()).count()
        return [sink]

    def total(self) -> int:
        return sum(self.sinks()[0].cases)

    def counts(self) -> Integers:
        tallies = np.zeros(len(self._pack.member_steps), np.int64)
        FanOut(self._candidates, self._runs, Sink()).count(self._pack.member_steps, tallies)
        return tallies[self._members]

    def find(self, start: int, end: int, room: int) -> list[Integers] | None:
        FanOut(self._candidates, self._runs, sink := Sink(room)).find(start, end)
        keys = sink.keys()
        return None if keys is None else [keys]


def choose_finder(part: Part, plan: Plan, stop: Stop) -> tuple[Finder, bool]:
    """The fastest finder, and whether indexes could list all the places that it needs."""
    stop()
    places = plan.reference_places(part.references)
    located = len(places) == len(part.references)
    if not isinstance(part, PackPart):
        return BlockFinder(part, plan, places, stop), located
    graph = part.pack.graph
    if located and (own := plan.locate(part.pack.suffixes, graph.text)) is not None:
        candidates = Candidates(graph, plan.probes, MOST_CANDIDATES)
        if all(map(candidates.add, [*places, Places(plan.probes, POOL_SLOT, *own)])):
            return IndexFinder(part, candidates), True
    # The distinct nodes hold about node_count / step_count of the pack's bases.
    if plan.is_one_window and part.length * graph.step_count > graph.length * graph.node_count:
        return NodeFinder(part, plan, places, stop), False
    return BlockFinder(part, plan, places, stop), False
