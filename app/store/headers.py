"""A blob's header lines, in groups of whole members, of which a reader takes only those it needs."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, pairwise

import numpy as np

from genodb._app.formats.sequences.names import sequence_names
from genodb._app.runtime import zstd
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers, running_sum
from genodb._app.runtime.container import Container, ContainerWriter, DamagedFileError
from genodb._app.store._names import plain_names
from genodb._app.store.columns import decompress, encode_columns, read_columns

GROUP_BYTES = 1 << 18
FEW_GROUPS = 4  # For more, one column of all names is quicker to take from.


def write_headers(writer: ContainerWriter, members: Sequence[bytes], *, packed: bool) -> None:
    """Each member's headers are ended by line feeds. A loose blob has one group."""
    groups = list(_groups(members)) if packed else [members]
    size = sum(map(len, members))  # On many headers, the best levels take longer than all the bases.
    level = 9 if not packed or size > 1 << 20 else 15 if size > 1 << 16 else 19
    coded = [zstd.compress(b"".join(group), level) for group in groups]
    writer.append("headers", b"".join(coded))
    if len(groups) > 1:
        sizes = np.array([list(map(len, groups)), list(map(len, coded))], np.int64)
        writer.append("header_groups", encode_columns(list(sizes), level))


def _groups(members: Sequence[bytes]) -> Iterator[Sequence[bytes]]:
    first = size = 0
    for end, headers in enumerate(members, 1):
        size += len(headers)
        if size >= GROUP_BYTES or end == len(members):
            yield members[first:end]
            first, size = end, 0


class _Group:
    def __init__(self, text: bytes, firsts: Integers) -> None:
        """`firsts` number each member's first header within the group, and the last one's end."""
        self.text, self.firsts = text, firsts
        self.offsets = np.append(0, np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")) + 1)

    @cached_property
    def names(self) -> Strings:
        plain = plain_names(np.frombuffer(self.text, np.uint8), self.offsets, self.firsts)
        if plain is not None:
            return plain
        members = (self.text[start:end] for start, end in pairwise(self.offsets[self.firsts].tolist()))
        return Strings.of(chain.from_iterable(sequence_names(headers)[0] for headers in members))


class Headers:
    """Sequences are numbered through the blob."""

    def __init__(self, container: Container, member_sequences: Integers) -> None:
        self._container, self._member_sequences = container, member_sequences
        members, size = len(member_sequences) - 1, len(container.unchecked("headers", np.uint8))
        counts, sizes = np.array([[members], [size]])
        if "header_groups" in container:
            counts, sizes = read_columns(container, "header_groups", 2)
        if len(counts) != len(sizes) or (counts.sum(dtype=float), sizes.sum(dtype=float)) != (members, size):
            raise DamagedFileError(container.path, "has contents that do not add up")
        self._first_members, self._offsets = running_sum(counts), running_sum(sizes)
        self._first_sequences = member_sequences[self._first_members]
        self._read: dict[int, _Group] = {}

    def text(self, first: int, last: int) -> bytes:
        """Of some sequences of one member, each ended by a line feed."""
        if first == last:
            return b""
        number = int(self._first_sequences.searchsorted(first, "right")) - 1
        group, origin = self._group(number), int(self._first_sequences[number])
        return group.text[group.offsets[first - origin] : group.offsets[last - origin]]

    def names(self, sequences: Integers) -> Strings:
        numbers = self._first_sequences.searchsorted(sequences, "right") - 1
        needed = np.flatnonzero(np.bincount(numbers))
        if len(needed) > FEW_GROUPS or "_all_names" in vars(self):
            return self._all_names.take(sequences)
        columns = [self._group(number).names for number in needed.tolist()]
        shifts = running_sum(list(map(len, columns)))[:-1] - self._first_sequences[needed]
        names = columns[0] if len(columns) == 1 else Strings.concatenate(columns)
        return names.take(sequences + shifts[needed.searchsorted(numbers)])

    @cached_property
    def _all_names(self) -> Strings:
        return Strings.concatenate(self._group(number).names for number in range(len(self._offsets) - 1))

    def _group(self, number: int) -> _Group:
        if number not in self._read:
            first, last = self._first_members[number : number + 2].tolist()
            text = decompress(self._container, "headers", *self._offsets[number : number + 2].tolist())
            group = _Group(text, self._member_sequences[first : last + 1] - self._member_sequences[first])
            if len(group.offsets) - 1 != group.firsts[-1]:
                raise DamagedFileError(self._container.path, "has contents that do not add up")
            self._read[number] = group
        return self._read[number]
