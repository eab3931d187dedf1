"""The parts of a scope: each pack, and the loose genomes of each list of references."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from genodb._app.runtime.arrays import Integers
from genodb._app.store.blob import Blob
from genodb._app.store.loose._track import Track
from genodb._app.store.loose.loose_blob import LooseBlob
from genodb._app.store.packs.pack import Pack
from genodb._app.store.references.reference import Reference

TASK_BASES = 1 << 26  # that a thread scans between two looks at the deadline
TASK_GENOMES = 1024


class Members(NamedTuple):
    blob: Blob
    members: Integers
    ranks: Integers  # among the scope's genomes


class Part(ABC):
    def __init__(self, references: Sequence[Reference], ranks: Integers, scope_starts: Integers) -> None:
        self.references = references
        self.ranks = ranks  # ascending
        self.starts, self.ends = scope_starts[ranks], scope_starts[ranks + 1]

    @cached_property
    def length(self) -> int:
        return int((self.ends - self.starts).sum())

    @cached_property
    def task_bounds(self) -> Integers:
        """Positions in the scope that cut this part into tasks of bounded work."""
        sums = np.cumsum(self.ends - self.starts)
        marks = np.arange(TASK_BASES, self.length, TASK_BASES)
        genomes = sums.searchsorted(marks, "right")
        inner = self.ends[genomes] - (sums[genomes] - marks)
        return np.unique(np.concatenate([inner, self.starts[::TASK_GENOMES], self.ends[-1:]]))

    @abstractmethod
    def track(self, index: int, start: int, end: int) -> tuple[Track, int]:
        """A track with what genome `index` has from `start` to `end` of the scope, and where it starts."""


class LoosePart(Part):
    def __init__(self, groups: list[Members], scope_starts: Integers) -> None:
        ranks = np.concatenate([group.ranks for group in groups])
        order = np.argsort(ranks)
        super().__init__(groups[0].blob.references, ranks[order], scope_starts)
        genomes = [
            (cast(LooseBlob, blob), member) for blob, members, _ in groups for member in members.tolist()
        ]
        self._genomes = [genomes[index] for index in order.tolist()]
        self._origins: list[int] = self.starts.tolist()

    def track(self, index: int, start: int, end: int) -> tuple[Track, int]:
        blob, member = self._genomes[index]
        return blob.track(member), self._origins[index]


class PackPart(Part):
    def __init__(self, pack: Pack, chosen: Members, scope_starts: Integers) -> None:
        if (np.diff(chosen.ranks) < 0).any():
            raise ValueError("a pack's members must be in the order of their ids")
        super().__init__(pack.references, chosen.ranks, scope_starts)
        self.pack, self.members = pack, chosen.members

    @cached_property
    def origins(self) -> Integers:
        """Where each of the pack's members starts in the scope, or -1."""
        origins = np.full(self.pack.members, -1)
        origins[self.members] = self.starts
        return origins

    def track(self, index: int, start: int, end: int) -> tuple[Track, int]:
        member, origin = int(self.members[index]), int(self.starts[index])
        start, end = max(start - origin, 0), min(end, int(self.ends[index])) - origin
        cuts = np.clip(self.pack.contents.member_marks(member), start, end) - start
        inside = int(self.pack.contents.member_starts[member])
        return self.pack.tiles.track(inside + start, inside + end, cuts), origin + start
