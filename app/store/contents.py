"""A blob's table of contents: its members' sequences, headers and frames.

Members lie end to end, so that one position names a base of the blob.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from genodb._app.formats.sequences._layout import Layout
from genodb._app.formats.sequences.names import sequence_names
from genodb._app.runtime._buffers import Bytes, Longs
from genodb._app.runtime.arrays import Integers, running_sum
from genodb._app.runtime.container import Container, ContainerWriter, DamagedFileError
from genodb._app.store.columns import encode_columns, read_columns
from genodb._app.store.headers import Headers, write_headers

FEW_SEQUENCES = 20_000  # The best zstd level is slow on more.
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


def write_contents(writer: ContainerWriter, outlines: Sequence[Outline], *, packed: bool = False) -> None:
    frames = np.array([frame for outline in outlines for frame in outline.frames], np.int64).reshape(-1, 3)
    positions, marks, sizes = frames.T
    frame_counts = np.array([len(outline.frames) for outline in outlines], np.int64)
    lengths = [end - start for one in outlines for start, end in pairwise([*one.starts, one.length])]
    overhead = sizes - positions
    positions[np.cumsum(frame_counts) - 1] = 0  # A member's last frame has what its sequences leave.
    columns = [frame_counts, np.array(lengths, np.int64), positions, marks, overhead]
    writer.append("contents", encode_columns(columns, 19 if packed and len(lengths) < FEW_SEQUENCES else 9))
    write_headers(writer, [b"".join(outline.headers) for outline in outlines], packed=packed)


@dataclass
class Contents:
    """Each array is a running sum, with one item more than there are things."""

    member_frames: Integers
    sequence_starts: Integers
    frame_starts: Integers
    frame_sequences: Integers  # the first sequence whose header lies in each frame
    frame_bytes: Integers
    headers: Headers

    @classmethod
    def read(cls, container: Container) -> Self:
        frame_counts, lengths, positions, marks, overhead = read_columns(container, "contents", 5)

        def require(condition: object) -> None:
            if not condition:
                raise DamagedFileError(container.path, "has contents that do not add up")

        require(len(positions) == len(marks) == len(overhead) == frame_counts.sum(dtype=float))
        require(len(lengths) == marks.sum(dtype=float))
        require(frame_counts.all() and lengths.sum(dtype=float) < LONGEST_BLOB)
        member_frames, starts, frame_sequences = map(running_sum, (frame_counts, lengths, marks))
        member_lengths = np.diff(starts[frame_sequences[member_frames]])
        positions[member_frames[1:] - 1] += member_lengths - np.diff(running_sum(positions)[member_frames])
        require(((positions >= 0) & (positions <= LONGEST_FRAME) & (overhead <= LONGEST_FRAME)).all())
        frame_starts, frame_bytes = running_sum(positions), running_sum(positions + overhead)
        headers = Headers(container, frame_sequences[member_frames])
        return cls(member_frames, starts, frame_starts, frame_sequences, frame_bytes, headers)

    def outline(self, member: int, layouts: Sequence[Layout]) -> Outline:
        """A member's entry for another blob, given the layouts of its frames."""
        outline, frames = Outline(), self.frames(member)
        for layout, (start, end) in zip(
            layouts, pairwise(self.frame_bytes[frames.start : frames.stop + 1].tolist()), strict=True
        ):
            outline.add(layout, end - start)
        return outline

    def lists(self, outlines: Sequence[Outline]) -> bool:
        """Whether these are its members."""
        frames = np.array([frame for outline in outlines for frame in outline.frames], np.int64).reshape(
            -1, 3
        )
        origins, firsts = self.member_starts.tolist(), self.member_sequences.tolist()
        return (
            np.diff(self.member_frames).tolist() == [len(outline.frames) for outline in outlines]
            and np.array_equal(np.diff([self.frame_starts, self.frame_sequences, self.frame_bytes]), frames.T)
            and self.sequence_starts[:-1].tolist()
            == [
                origin + start for origin, one in zip(origins, outlines, strict=False) for start in one.starts
            ]
            and all(
                self.headers.text(*bounds) == b"".join(outline.headers)
                for bounds, outline in zip(pairwise(firsts), outlines, strict=True)
            )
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

    def member_headers(self, member: int) -> bytes:
        return self.headers.text(*self.member_sequences[member : member + 2].tolist())

    def member_names(self, member: int) -> list[str]:
        return sequence_names(self.member_headers(member))[0]

    def member_marks(self, member: int) -> Integers:
        """Where a member's sequences start within it, and where the last ends."""
        first, last = self.member_sequences[member : member + 2]
        marks: Integers = self.sequence_starts[first : last + 1] - self.member_starts[member]
        return marks

    def frames(self, member: int) -> range:
        return range(self.member_frames[member], self.member_frames[member + 1])

    def bare_layout(self, frame: int, *, headers: bool = True) -> Layout:
        """A frame's length, marks and headers, for a coder to complete."""
        start, end = self.frame_starts[frame : frame + 2].tolist()
        first, last = self.frame_sequences[frame : frame + 2].tolist()
        layout = Layout()
        layout.length = end - start
        if first < last:
            layout.marks = Longs(self.sequence_starts[first:last] - start)
            if headers:
                layout.headers = Bytes(self.headers.text(first, last))
        return layout
