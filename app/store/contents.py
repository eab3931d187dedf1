"""A blob's table of contents: its members' sequences, headers and frames.

Members lie end to end, so that one position names a base of the blob.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from genodb._app.formats.sequences._layout import Layout
from genodb._app.formats.sequences.names import sequence_names
from genodb._app.runtime._buffers import Bytes, Longs
from genodb._app.runtime.arrays import Integers, running_sum
from genodb._app.runtime.container import Container, ContainerWriter, DamagedFileError
from genodb._app.store.columns import encode_columns, read_columns
from genodb._app.store.headers import Headers, write_headers

FEW_ROWS = 40_000  # The best zstd level is slow on more.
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
    spans = (span for one in outlines for span in pairwise([*one.starts, one.length]))
    lengths = np.array([end - start for start, end in spans], np.int64)
    overhead = sizes - positions
    positions[np.cumsum(frame_counts) - 1] = 0  # A member's last frame has what its sequences leave.
    if packed:  # apart, since a search needs no frame
        level = 19 if len(lengths) + len(frames) < FEW_ROWS else 9
        counts = np.array([len(outline.starts) for outline in outlines], np.int64)
        writer.append("sequences", encode_columns([counts, lengths], level))
        writer.append("frame_table", encode_columns([frame_counts, positions, marks, overhead], level))
    else:
        writer.append("contents", encode_columns([frame_counts, lengths, positions, marks, overhead], 9))
    write_headers(writer, [b"".join(outline.headers) for outline in outlines], packed=packed)


class Contents:
    """Each array is a running sum, with one item more than there are things."""

    def __init__(self, container: Container) -> None:
        self._container = container
        self._frame_columns: list[Integers] | None = None
        if "sequences" in container:
            counts, lengths = read_columns(container, "sequences", 2)
        else:
            frame_counts, lengths, *others = read_columns(container, "contents", 5)
            self._frame_columns = [frame_counts, *others]
            self._require(len(others[1]) == frame_counts.sum(dtype=float))
            counts = np.diff(running_sum(others[1])[running_sum(frame_counts)])
        self._require(len(lengths) == counts.sum(dtype=float) and counts.min(initial=0) >= 0)
        self._require(lengths.sum(dtype=float) < LONGEST_BLOB)
        self.members = len(counts)
        self.member_sequences, self.sequence_starts = running_sum(counts), running_sum(lengths)
        self.member_starts: Integers = self.sequence_starts[self.member_sequences]
        self.member_lengths: Integers = np.diff(self.member_starts)
        self.headers = Headers(container, self.member_sequences)

    def _require(self, condition: object) -> None:
        if not condition:
            raise DamagedFileError(self._container.path, "has contents that do not add up")

    @cached_property
    def _frames(self) -> list[Integers]:
        counts, positions, marks, overhead = self._frame_columns or read_columns(
            self._container, "frame_table", 4
        )
        self._require(len(positions) == len(marks) == len(overhead) == counts.sum(dtype=float))
        self._require(len(counts) == self.members and counts.all())
        self._require(marks.sum(dtype=float) == self.member_sequences[-1])
        member_frames, frame_sequences, positions = running_sum(counts), running_sum(marks), positions.copy()
        self._require(np.array_equal(frame_sequences[member_frames], self.member_sequences))
        positions[member_frames[1:] - 1] += self.member_lengths - np.diff(
            running_sum(positions)[member_frames]
        )
        self._require(((positions >= 0) & (positions <= LONGEST_FRAME) & (overhead <= LONGEST_FRAME)).all())
        return [member_frames, running_sum(positions), frame_sequences, running_sum(positions + overhead)]

    @property
    def member_frames(self) -> Integers:
        return self._frames[0]

    @property
    def frame_starts(self) -> Integers:
        return self._frames[1]

    @property
    def frame_sequences(self) -> Integers:
        """The first sequence whose header lies in each frame."""
        return self._frames[2]

    @property
    def frame_bytes(self) -> Integers:
        return self._frames[3]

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
