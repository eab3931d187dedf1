"""The genomes that a search covers, laid end to end in the order of their ids.

One position then names a genome and a base in it, and hits sort the same whichever blobs hold them.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers, running_sum, spread
from genodb._app.search.parts import LoosePart, Members, PackPart, Part
from genodb._app.store.blob import Blob
from genodb._app.store.loose.loose_blob import LooseBlob
from genodb._app.store.packs.pack import Pack
from genodb._app.store.references.reference import Reference

NOTHING = np.zeros(0, np.int64)


class Scope:
    """Keep one for as long as the catalogue stands still. Threads may share it."""

    def __init__(self, parts: Iterable[tuple[Blob, Integers]]) -> None:
        """Takes each blob with the genome id of each of its members, or -1 to leave one out."""
        chosen = [(blob, ids, np.flatnonzero(ids >= 0)) for blob, ids in parts]
        chosen = [row for row in chosen if len(row[2])]
        ids = np.concatenate([NOTHING, *(ids[members] for _, ids, members in chosen)])
        lengths = np.concatenate(
            [NOTHING, *(blob.contents.member_lengths[members] for blob, _, members in chosen)]
        )
        order = np.argsort(ids, kind="stable")
        self.ids = ids[order]
        self.starts = running_sum(lengths[order])
        self.length = int(self.starts[-1])
        ranks = np.empty_like(order)
        ranks[order] = np.arange(len(order))
        bounds = running_sum([len(members) for _, _, members in chosen]).tolist()
        self._blobs = [
            Members(blob, members, ranks[first:end])
            for (blob, _, members), first, end in zip(chosen, bounds, bounds[1:], strict=False)
        ]
        self.parts: list[Part] = []
        loose: dict[tuple[Reference, ...], list[Members]] = defaultdict(list)
        for members in self._blobs:
            if isinstance(members.blob, Pack):
                self.parts.append(PackPart(members.blob, members, self.starts))
            elif isinstance(members.blob, LooseBlob):
                loose[members.blob.references].append(members)
        self.parts += [LoosePart(group, self.starts) for group in loose.values()]
        self.references = list(
            dict.fromkeys(reference for part in self.parts for reference in part.references)
        )

    @cached_property
    def sequences(self) -> tuple[Integers, Integers]:
        """Where each sequence that has any bases starts, and its number in its blob."""
        starts, numbers = [NOTHING], [NOTHING]
        for blob, members, ranks in self._blobs:
            contents = blob.contents
            firsts = contents.member_sequences[members]
            counts = contents.member_sequences[members + 1] - firsts
            sequences = spread(firsts, counts)
            shifts = np.repeat(self.starts[ranks] - contents.member_starts[members], counts)
            filled = contents.sequence_starts[sequences + 1] > contents.sequence_starts[sequences]
            starts.append((contents.sequence_starts[sequences] + shifts)[filled])
            numbers.append(sequences[filled])
        positions = np.concatenate(starts)
        order = np.argsort(positions, kind="stable")
        return positions[order], np.concatenate(numbers)[order]

    def sequence_names(self, ranks: Integers, sequences: Integers) -> Strings:
        """Of some of `sequences`, given their genomes."""
        numbers = self.sequences[1][sequences]
        return self._by_blob(ranks, lambda blob, rows: blob.contents.headers.names(numbers[rows]))

    def only(self, ranks: Integers) -> "Scope":
        """A scope of some of these genomes."""
        kept = np.full(len(self.ids), -1)
        kept[ranks] = self.ids[ranks]
        parts = []
        for blob, members, blob_ranks in self._blobs:
            parts.append((blob, ids := np.full(blob.members, -1)))
            ids[members] = kept[blob_ranks]
        return Scope(parts)

    def ranks_at(self, positions: Integers) -> Integers:
        """Indexes into `ids`."""
        return self.starts.searchsorted(positions, "right") - 1

    def extract(self, starts: Integers, ends: Integers) -> Strings:
        """Ranges of the scope, each within one genome, as A, C, G, T and N. Decodes only those."""
        ranks = np.minimum(self.ranks_at(starts), len(self.ids) - 1)
        shifts = self._owners[1][ranks]
        starts, ends = starts - shifts, ends - shifts
        return self._by_blob(ranks, lambda blob, rows: blob.extract(starts[rows], ends[rows]))

    def _by_blob(self, ranks: Integers, read: Callable[[Blob, Integers | slice], Strings]) -> Strings:
        """A text for each of these genomes, from one call for the rows of each blob."""
        if len(self._blobs) == 1:
            return read(self._blobs[0].blob, slice(None))
        owners = self._owners[0][ranks]
        order = np.argsort(owners, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(owners[order])) + 1) if len(order) else []
        columns = [read(self._blobs[owners[rows[0]]].blob, rows) for rows in groups]
        return Strings.concatenate(columns).take(np.argsort(order))

    @cached_property
    def _owners(self) -> tuple[Integers, Integers]:
        """Each genome's blob, and how much later it lies in the scope than there."""
        owners, shifts = np.empty_like(self.ids), np.empty_like(self.ids)
        for owner, (blob, members, ranks) in enumerate(self._blobs):
            owners[ranks], shifts[ranks] = owner, self.starts[ranks] - blob.contents.member_starts[members]
        return owners, shifts
