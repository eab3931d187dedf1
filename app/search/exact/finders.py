"""Runs a plan on one part of a scope: by scanning its blocks, or through a pack's index."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np

from genodb._app.compress._blocks import POOL_SLOT
from genodb._app.runtime.arrays import Integers
from genodb._app.runtime.parallel import ordered_map
from genodb._app.search.exact._locus_tally import CONTEXT_BASES, LocusTally
from genodb._app.search.exact._probes import Places
from genodb._app.search.exact._scan import Scanner
from genodb._app.search.exact._sink import Sink
from genodb._app.search.exact._tile_search import (
    ANYWHERE,
    AT_JUNCTIONS,
    TileSearch,
    leads_from,
    tiles_of_text,
)
from genodb._app.search.exact.plan import Plan
from genodb._app.search.parts import PackPart, Part
from genodb._app.store.packs.pack import Pack

MOST_LEADS = 1 << 22
TILES_A_TASK = 128
LOCI_BASES = 1 << 24  # of a loose genome, whose hits are held together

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

    @property
    def numbered(self) -> int:
        """How many numbers `tally_loci` has for genomes."""

    def tally_loci(self, tally: LocusTally) -> None: ...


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
        return _keys((sink for _, _, sink in self._scan(start, end, room)), room)

    @property
    def numbered(self) -> int:
        return len(self.part.ranks)

    def tally_loci(self, tally: LocusTally) -> None:
        part, overhang = self.part, int(self._plan.lengths.max())
        for index, (first, end) in enumerate(zip(part.starts.tolist(), part.ends.tolist(), strict=True)):
            for low in range(first, end, LOCI_BASES):
                self._stop()
                high, sink = min(low + LOCI_BASES, end), Sink(1 << 62)
                track, origin = part.track(index, low - CONTEXT_BASES, high + overhang + CONTEXT_BASES)
                Scanner(self._plan.probes, self._places, sink).scan([track], np.array([origin]), low, high)
                keys = sink.keys()
                assert keys is not None
                tally.add(track, origin, (keys >> 3) - origin, keys >> 2 & 1, index)


class TileFinder(BlockFinder):
    """Visits only the distinct haplotypes of the tiles that `leads` name, and their genomes.

    Without leads, for a query too common to locate, it counts in all tiles, and lists as its base class does.
    """

    part: PackPart

    def __init__(
        self, part: PackPart, plan: Plan, places: list[Places], stop: Stop, leads: Integers | None
    ) -> None:
        super().__init__(part, plan, places, stop)
        self._leads = leads
        if leads is not None:  # Each place gives a lead for both strands.
            self.expected = int(np.count_nonzero(leads[1] != AT_JUNCTIONS)) // 2 * len(part.members)

    def _search(
        self, leads: Integers, members: range, start: int, end: int, room: int
    ) -> Iterator[tuple[Integers | None, Sink]]:
        part = self.part

        def run(task: tuple[int, int]) -> tuple[Integers | None, Sink]:
            self._stop()
            tallies, sink = np.zeros(part.pack.members, np.int64) if room < 0 else None, Sink(room)
            tiles, addresses, probes = leads[:, task[0] : task[1]]
            search = TileSearch(part.pack.tiles, self._plan.probes, part.origins, sink)
            search.search(tiles, addresses, probes, members, start, end, tallies)
            return tallies, sink

        bounds = [0]
        if leads.shape[1] > TILES_A_TASK:
            bounds = np.flatnonzero(np.diff(leads[0], prepend=-1))[::TILES_A_TASK].tolist()
        with closing(ordered_map(run, pairwise([*bounds, leads.shape[1]]))) as results:
            yield from results

    @cached_property
    def _counted(self) -> tuple[Integers, list[Sink]]:
        leads, members = self._all_leads(), self.part.members
        counts, sinks = np.zeros(len(members), np.int64), []
        for tallies, sink in self._search(leads, range(members[0], members[-1] + 1), 0, 0, -1):
            assert tallies is not None
            counts += tallies[members]
            sinks.append(sink)
        return counts, sinks

    def find(self, start: int, end: int, room: int) -> list[Integers] | None:
        if self._leads is None:
            return super().find(start, end, room)
        part = self.part
        members = part.members[part.ends.searchsorted(start, "right") : part.starts.searchsorted(end)]
        if not len(members) or not self._leads.shape[1]:
            return []
        results = self._search(self._leads, range(members[0], members[-1] + 1), start, end, room)
        return _keys((sink for _, sink in results), room)

    @property
    def numbered(self) -> int:
        return self.part.pack.members

    def tally_loci(self, tally: LocusTally) -> None:
        part, leads = self.part, self._all_leads()
        search = TileSearch(part.pack.tiles, self._plan.probes, part.origins, Sink(0))
        search.loci, members = tally, range(part.members[0], part.members[-1] + 1)
        bounds = np.flatnonzero(np.diff(leads[0], prepend=-1))[::TILES_A_TASK].tolist()
        for first, end in pairwise([*bounds, leads.shape[1]]):
            self._stop()
            tiles, addresses, probes = leads[:, first:end]
            search.search(tiles, addresses, probes, members, 0, int(part.ends[-1]))

    def _all_leads(self) -> Integers:
        if self._leads is not None:
            return self._leads
        return _in_every_tile(self.part.pack, np.arange(2 * len(self._plan.lengths)), ANYWHERE).T.copy()


def _keys(sinks: Iterable[Sink], room: int) -> list[Integers] | None:
    found = []
    for sink in sinks:
        keys = sink.keys()
        if keys is None or (room := room - len(keys)) < 0:
            return None
        found.append(keys)
    return found


def _in_every_tile(pack: Pack, probes: Integers, address: int) -> Integers:
    tiles = np.repeat(np.arange(pack.tiles.count), len(probes))
    return np.column_stack([tiles, np.full_like(tiles, address), np.tile(probes, pack.tiles.count)])


def _leads(pack: Pack, plan: Plan, places: list[Places]) -> Integers | None:
    """The rows tile, address and probe, as `TileSearch` takes them. None if they are too many."""
    if len(pack.pool):
        if (pooled := plan.locate(pack.pool_suffixes, pack.pool)) is None:
            return None
        places = [*places, Places(plan.probes, POOL_SLOT, *pooled)]
    found = []
    for source in places:
        if (rows := leads_from(pack.tiles, plan.probes, source, MOST_LEADS)) is None:
            return None
        found.append(rows)
    for start, suffixes in pack.texts:
        # A window with a few places for each tile lies in most tiles.
        probes, positions, common = plan.locate_few(suffixes, 4 * pack.tiles.count + 64)
        if len(probes) + len(common) * pack.tiles.count > MOST_LEADS:
            return None
        if len(probes):
            tiles = tiles_of_text(pack.tiles, positions + start)
            found.append(np.column_stack([tiles, np.full_like(tiles, AT_JUNCTIONS), probes]))
        if len(common):
            found.append(_in_every_tile(pack, common, AT_JUNCTIONS))
    rows = np.concatenate(found)
    rows = rows[np.lexsort(rows.T[::-1])]
    distinct = np.ones(len(rows), np.bool_)
    distinct[1:] = (rows[1:] != rows[:-1]).any(axis=1)
    return np.ascontiguousarray(rows[distinct].T)


def choose_finder(part: Part, plan: Plan, stop: Stop) -> tuple[Finder, bool]:
    """The fastest finder, and whether indexes could list all the places that it needs."""
    stop()
    places = plan.reference_places(part.references)
    located = len(places) == len(part.references)
    if not isinstance(part, PackPart):
        return BlockFinder(part, plan, places, stop), located
    leads = _leads(part.pack, plan, places) if located else None
    if leads is not None or (not plan.repeats and part.length > part.pack.distinct_bases):
        return TileFinder(part, plan, places, stop, leads), leads is not None
    return BlockFinder(part, plan, places, stop), False
