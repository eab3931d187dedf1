"""Sorts a text's suffixes on all cores, a group at a time."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from genodb._app.index._sorting import GROUPS, SAMPLES_A_PERIOD, Sorter
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Flags
from genodb._app.runtime.parallel import ordered_map, threads_for

Suffixes = NDArray[np.int32]


def sorted_groups(
    bases: Bases, threads: int | None = None, whole: Suffixes | None = None
) -> Iterator[Suffixes]:
    """The starts of all suffixes but the empty one, in their order. Only a few groups are held at once,
    unless they are to be kept in `whole`.
    """
    threads = threads or threads_for(len(bases))
    return _groups(Sorter(bases, _rank_samples(bases, threads)), threads, whole)


def sort_suffixes(bases: Bases, threads: int | None = None) -> Suffixes:
    """All groups as one array."""
    whole = np.empty(len(bases), np.int32)
    for _ in sorted_groups(bases, threads, whole):
        pass
    return whole


def _groups(sorter: Sorter, threads: int, whole: Suffixes | None) -> Iterator[Suffixes]:
    def sort(group: int) -> Suffixes:
        start, end = sorter.bounds[group : group + 2]
        suffixes = np.empty(end - start, np.int32) if whole is None else whole[start:end]
        sorter.sort(group, suffixes)
        return suffixes

    return ordered_map(sort, range(GROUPS), threads)


def _rank_samples(bases: Bases, threads: int) -> Suffixes:
    """Samples that tie are told apart by the ranks of those 1, 2, 4 and more periods later."""
    sorter = Sorter(bases)
    tied = np.concatenate(list(_groups(sorter, threads, None)))
    differs = sorter.number_samples(tied)
    ranks = np.full(len(tied) + 1, -1, np.int32)  # the last stands for all past the end
    ranks[tied] = _run_starts(differs)
    step = SAMPLES_A_PERIOD
    while len(tied := tied[~(differs & np.append(differs[1:], True))]):
        keys = ranks[tied].astype(np.int64) << 32 | ranks.take(tied + step, mode="clip") + 1
        order = keys.argsort()
        tied, keys = tied[order], keys[order]
        differs = np.diff(keys, prepend=-1) != 0
        ranks[tied] += _run_starts(differs) - _run_starts(np.diff(ranks[tied], prepend=-1) != 0)
        step *= 2
    return ranks[:-1]


def _run_starts(differs: Flags) -> Suffixes:
    """For each item, the index of the first one that it equals."""
    starts = np.arange(len(differs), dtype=np.int32)
    starts *= differs
    return np.maximum.accumulate(starts, out=starts)
