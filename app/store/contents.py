"""A blob's table of contents: its members' sequences, headers and frames.

Members lie end to end, so that one position names a base of the blob.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import chain, pairwise
from typing import Self

import numpy as np

from genodb._app.formats.sequences._layout import Layout
from genodb._app.formats.sequences.names import sequence_names
from genodb._app.runtime import zstd
from genodb._app.runtime._buffers import Bytes, Longs
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers, Octets, is_running_sum, running_sum
from genodb._app.runtime.container import Container, ContainerWriter, DamagedFileError

LONGEST_FRAME = 1 << 28
LONGEST_BLOB = 1 << 48  # positions


@dataclass
class Outline:
    """One genome's entry, gathered frame by frame."""

    length: int = 0
    starts: list[int] = field(default_factory=list)  # of its sequences
    headers: list[bytes] = field(default_factory=list)  # of each frame
    frames: list[tuple[int, int, int]] = field(default_factory=list)  # positions, headers, bytes of text

    def add(self, layout: Layout, size: int) -> None:
        self.starts += (layout.marks.array() + self.length).tolist()
        self.headers.append(bytes(layout.headers))
        self.frames.append((layout.length, len(layout.marks), size))
        self.length += layout.length


def write_columns(writer: ContainerWriter, section: str, columns: Sequence[Integers], level: int) -> None:
    """Numbers from 0 up, as planes of bytes, since the high planes are nearly constant."""
    parts = []
    for column in columns:
        width = (int(column.max(initial=0)).bit_length() + 7) // 8 or 1
        planes = column.astype("<i8").view(np.uint8).reshape(-1, 8)[:, :width].T
        parts += [len(column).to_bytes(4, "little"), bytes([width]), planes.tobytes()]
    writer.append(section, zstd.compress(b"".join(parts), level))


def read_columns(container: Container, section: str, count: int) -> list[Integers]:
    content, columns = np.frombuffer(_decompress(container, section), np.uint8), []
    for _ in range(count):
        length = int.from_bytes(content[:4].tobytes(), "little")
        width = int(content[4]) if len(content) > 4 else 0
        if not 0 < width < 8 or len(content) < 5 + length * width:
            raise DamagedFileError(container.path, f"has malformed {section}")
        column = np.zeros((length, 8), np.uint8)
        column[:, :width] = content[5 : 5 + length * width].reshape(width, length).T
        columns.append(column.view("<i8").reshape(-1))
        content = content[5 + length * width :]
    return columns


def _decompress(container: Container, section: str) -> bytes:
    try:
        # As a stream, so that a false size in its header allocates nothing.
        return zstd.ZstdDecompressor().decompress(container.array(section, np.uint8).data)
    except zstd.ZstdError:
        raise DamagedFileError(container.path, f"has malformed {section}") from None


def write_contents(writer: ContainerWriter, outlines: Sequence[Outline], level: int) -> None:
    frames = np.array([frame for outline in outlines for frame in outline.frames], np.int64).reshape(-1, 3)
    positions, marks, sizes = frames.T
    frame_counts = np.array([len(outline.frames) for outline in outlines], np.int64)
    lengths = [end - start for one in outlines for start, end in pairwise([*one.starts, one.length])]
    overhead = sizes - positions
    positions[np.cumsum(frame_counts) - 1] = 0  # A member's last frame has what its sequences leave.
    columns = [frame_counts, np.array(lengths, np.int64), positions, marks, overhead]
    write_columns(writer, "contents", columns, level)
    headers = b"".join(chain.from_iterable(outline.headers for outline in outlines))
    writer.append("headers", zstd.compress(headers, level))


@dataclass
class Contents:
    """Each array but `headers` is a running sum, with one item more than there are things."""

    member_frames: Integers
    sequence_starts: Integers
    frame_starts: Integers
    frame_sequences: Integers  # the first sequence whose header lies in each frame
    frame_bytes: Integers
    header_offsets: Integers
    headers: Octets

    @classmethod
    def read(cls, container: Container) -> Self:
        frame_counts, lengths, positions, marks, overhead = read_columns(container, "contents", 5)
        headers = np.frombuffer(_decompress(container, "headers"), np.uint8)
        header_offsets = np.flatnonzero(np.concatenate([[True], headers == ord("\n")]))

        def require(condition: object) -> None:
            if not condition:
                raise DamagedFileError(container.path, "has contents that do not add up")

        require(len(positions) == len(marks) == len(overhead) == frame_counts.sum(dtype=float))
        require(len(lengths) == len(header_offsets) - 1 == marks.sum(dtype=float))
        require(frame_counts.all() and lengths.sum(dtype=float) < LONGEST_BLOB)
        member_frames, starts, frame_sequences = map(running_sum, (frame_counts, lengths, marks))
        member_lengths = np.diff(starts[frame_sequences[member_frames]])
        positions[member_frames[1:] - 1] += member_lengths - np.diff(running_sum(positions)[member_frames])
        require(((positions >= 0) & (positions <= LONGEST_FRAME) & (overhead <= LONGEST_FRAME)).all())
        frame_starts, frame_bytes = running_sum(positions), running_sum(positions + overhead)
        return cls(member_frames, starts, frame_starts, frame_sequences, frame_bytes, header_offsets, headers)

    def write_index(self, writer: ContainerWriter) -> None:
        """Uncompressed, and with the names, so that a large pack opens at once."""
        for column in fields(self):
            writer.append(column.name, getattr(self, column.name))
        writer.append("names", self.names.data)
        writer.append("name_offsets", self.names.offsets)

    @classmethod
    def read_index(cls, index: Container) -> Self:
        *numbers, text = (column.name for column in fields(cls))
        contents = cls(*(index.array(name, np.int64) for name in numbers), index.array(text, np.uint8))  # type: ignore[call-arg]
        contents.names = Strings(index.array("names", np.uint8), index.array("name_offsets", np.int64))
        if not contents._adds_up():
            raise DamagedFileError(index.path, "has contents that do not add up")
        return contents

    def _adds_up(self) -> bool:
        """What `read` ensures by the way that it builds the arrays."""
        frames, sequences = len(self.frame_starts) - 1, len(self.names)
        length = min(int(self.frame_starts[-1]), LONGEST_BLOB)
        return (
            is_running_sum(self.member_frames, self.members, frames)
            and is_running_sum(self.frame_starts, frames, length)
            and is_running_sum(self.sequence_starts, sequences, length)
            and is_running_sum(self.frame_sequences, frames, sequences)
            and is_running_sum(self.frame_bytes, frames, int(self.frame_bytes[-1]))
            and is_running_sum(self.header_offsets, sequences, len(self.headers))
            and np.diff(self.frame_starts).max(initial=0) <= LONGEST_FRAME
            and np.array_equal(self.sequence_starts[self.member_sequences], self.member_starts)
        )

    @property
    def members(self) -> int:
        return len(self.member_frames) - 1

    @cached_property
    def member_sequences(self) -> Integers:
        return self.frame_sequences[self.member_frames]

    @cached_property
    def member_starts(self) -> Integers:
        return self.frame_starts[self.member_frames]

    @cached_property
    def member_lengths(self) -> Integers:
        return np.diff(self.member_starts)

    @cached_property
    def names(self) -> Strings:
        """Of all sequences."""
        return Strings.of(chain.from_iterable(map(self.member_names, range(self.members))))

    def member_names(self, member: int) -> list[str]:
        return sequence_names(self._headers(*self.member_sequences[member : member + 2]))[0]

    def member_marks(self, member: int) -> Integers:
        """Where a member's sequences start within it, and where the last ends."""
        first, last = self.member_sequences[member : member + 2]
        marks: Integers = self.sequence_starts[first : last + 1] - self.member_starts[member]
        return marks

    def frames(self, member: int) -> range:
        return range(self.member_frames[member], self.member_frames[member + 1])

    def bare_layout(self, frame: int) -> Layout:
        """A frame's length, marks and headers, for a coder to complete."""
        start, end = self.frame_starts[frame : frame + 2].tolist()
        first, last = self.frame_sequences[frame : frame + 2].tolist()
        layout = Layout()
        layout.length = end - start
        if first < last:
            layout.marks = Longs(self.sequence_starts[first:last] - start)
            layout.headers = Bytes(self._headers(first, last))
        return layout

    def _headers(self, first: int, last: int) -> bytes:
        return self.headers[self.header_offsets[first] : self.header_offsets[last]].tobytes()
