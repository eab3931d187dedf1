"""Finds the stretches of genomes in which queries have seeds."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from genodb._app.compress._blocks import POOL_SLOT
from genodb._app.runtime.arrays import Flags, Integers, running_sum
from genodb._app.runtime.container import DamagedFileError
from genodb._app.runtime.parallel import ordered_map
from genodb._app.search.alignment._leads import junctions, leads_at_junctions, leads_in_source
from genodb._app.search.alignment._placing import Placer
from genodb._app.search.alignment._seeds import Seeds, Words
from genodb._app.search.exact.finders import Stop
from genodb._app.search.inexact.stretches import sequence_bounds, sequences_within
from genodb._app.search.parts import PackPart, Part
from genodb._app.search.scope import Scope
from genodb._app.store.packs.pack import Pack

SLACK = 100  # bases on each side of a query's place, for gaps beyond its outermost seeds
CONTEXT = 31  # bases on each side of a seed's middle that decide it
TASK_BASES = 1 << 21
TASK_TILES = 128
MOST_ROWS = 1 << 22  # in memory at once, unless one genome has more
NO_ROWS = np.zeros((0, 4), np.int64)

_junctions: WeakKeyDictionary[Pack, list[Integers]] = WeakKeyDictionary()


class Places(NamedTuple):
    """Stretches of the scope, each within a sequence, by query. Those of one query and strand lie apart."""

    query: Integers
    reverse: Integers
    start: Integers
    end: Integers

    def take(self, rows: slice) -> "Places":
        return Places(*(column[rows] for column in self))


def find_places(scope: Scope, seeds: Seeds, stop: Stop) -> Iterator[Places]:
    """Each batch has all the places of some genomes."""
    for part in scope.parts:
        find = (
            _in_pack(part, seeds, stop) if isinstance(part, PackPart) else _in_loose(scope, part, seeds, stop)
        )
        first, size = 0, len(part.ranks)
        while first < len(part.ranks):
            genomes = range(first, min(first + size, len(part.ranks)))
            found, count = [NO_ROWS], 0
            with closing(ordered_map(lambda task: task(), find(genomes))) as results:
                for rows in results:
                    found.append(rows)
                    if (count := count + len(rows)) > MOST_ROWS and len(genomes) > 1:
                        size = max(1, len(genomes) // 8)
                        break
                else:
                    first = genomes.stop
            if first == genomes.stop and count:
                yield _unite(scope, np.concatenate(found))


Tasks = Callable[[range], Iterable[Callable[[], Integers]]]  # for some of a part's genomes


def _in_loose(scope: Scope, part: Part, seeds: Seeds, stop: Stop) -> Tasks:
    def read(low: Integers, high: Integers, floor: Integers, ceiling: Integers) -> Integers:
        stop()
        starts = np.maximum(low - CONTEXT, floor)
        texts = scope.extract(starts, np.minimum(high + CONTEXT, ceiling))
        return Placer(seeds, seeds.words).in_texts(texts, np.column_stack([starts, low, high]))

    def tasks(genomes: range) -> Iterator[Callable[[], Integers]]:
        sequences = sequences_within(scope, int(part.starts[genomes[0]]), int(part.ends[genomes[-1]]))
        pieces = sequences.take(np.isin(scope.ranks_at(sequences.low), part.ranks[genomes])).split(TASK_BASES)
        for rows in runs_of(running_sum(pieces.high - pieces.low)[:-1] // TASK_BASES):
            yield partial(read, *pieces.take(rows))

    return tasks


def _in_pack(part: PackPart, seeds: Seeds, stop: Stop) -> Tasks:
    tiles, words = _leads(part.pack, seeds, stop)

    def walk(numbers: Integers, members: range) -> Integers:
        stop()
        return Placer(seeds, words).in_tiles(part.pack.tiles, numbers, part.origins, members)

    def tasks(genomes: range) -> Iterator[Callable[[], Integers]]:
        members = range(part.members[genomes[0]], part.members[genomes[-1]] + 1)
        step = min(len(tiles) // 8 + 1, TASK_TILES // 8)
        return (partial(walk, tiles[first : first + step], members) for first in range(0, len(tiles), step))

    return tasks


def junctions_of(pack: Pack, stop: Stop) -> list[Integers]:
    """Kept for as long as the pack is open."""

    def spell(first: int) -> Integers:
        stop()
        return junctions(pack.tiles, first, min(first + TASK_TILES, pack.tiles.count))

    if pack not in _junctions:
        _junctions[pack] = list(ordered_map(spell, range(0, pack.tiles.count, TASK_TILES)))
    return _junctions[pack]


def _leads(pack: Pack, seeds: Seeds, stop: Stop) -> tuple[Integers, Words]:
    """The tiles that may hold a seed, and the words that it may have."""
    tiles = pack.tiles

    def run(task: Callable[[], tuple[Integers, Integers]]) -> tuple[Integers, Integers]:
        stop()
        return task()

    tasks = [partial(leads_at_junctions, seeds, records) for records in junctions_of(pack, stop)]
    for slot, source in enumerate([pack.pool, *pack.reference_bases], POOL_SLOT):
        starts = range(0, len(source), TASK_BASES)
        tasks += [partial(leads_in_source, seeds, tiles, slot, start, start + TASK_BASES) for start in starts]
    led, words = np.zeros(tiles.count, np.bool_), Words()
    for numbers, found in ordered_map(run, tasks):
        if len(numbers) and numbers.max() >= tiles.count:
            raise DamagedFileError(pack.index_path, "names an unknown tile")
        led[numbers] = True
        words.add(found)
    return np.flatnonzero(led), words


def _unite(scope: Scope, rows: Integers) -> Places:
    patterns, starts, ends, inside = rows.T
    floor, ceiling = sequence_bounds(scope, inside)
    starts, ends = np.maximum(starts - SLACK, floor), np.minimum(ends + SLACK, ceiling)
    order, opens = overlapping(patterns, starts, ends)
    firsts = np.flatnonzero(opens)
    patterns = patterns[order[firsts]]
    return Places(
        patterns >> 1, patterns & 1, starts[order[firsts]], np.maximum.reduceat(ends[order], firsts)
    )


def overlapping(kinds: Integers, starts: Integers, ends: Integers) -> tuple[Integers, Flags]:
    """An order by kind and start, and which rows in it overlap no earlier one of their kind."""
    apart = kinds * (int(ends.max(initial=0)) + 1)
    order = np.argsort(starts + apart, kind="stable")
    opens = np.ones(len(order), np.bool_)
    opens[1:] = (starts + apart)[order[1:]] >= np.maximum.accumulate((ends + apart)[order[:-1]])
    return order, opens


def runs_of(*keys: Integers) -> Iterator[slice]:
    """The runs of rows in which no key changes."""
    firsts = np.flatnonzero(np.diff(np.stack(keys), prepend=-1).any(axis=0)).tolist()
    return (slice(*bounds) for bounds in pairwise([*firsts, len(keys[0])]))
