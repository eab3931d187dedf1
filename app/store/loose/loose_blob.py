"""Loose blobs: genomes as they came in, each frame coded by itself."""

import threading
import weakref
from collections import deque
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from genodb._app.compress._blocks import Blocks
from genodb._app.compress.frames import decode_frame
from genodb._app.formats.sequences._layout import Layout
from genodb._app.runtime._bases import Bases
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers
from genodb._app.runtime.container import ContainerWriter
from genodb._app.runtime.limits import memory_limit
from genodb._app.store.blob import Blob, Parsed, describe_references
from genodb._app.store.coded_frames import CodedFrames, write_frame_sizes
from genodb._app.store.contents import Outline, write_contents
from genodb._app.store.labels import write_labels
from genodb._app.store.loose._track import Track
from genodb._app.store.references.reference import Reference

if TYPE_CHECKING:  # A search loads no factorizer.
    from genodb._app.store.loose.encode import EncodedGenome

KIND, VERSION = b"L", 1
TRACK_CACHE_BYTES = 512 << 20
PASSING_TRACKS = 2


class LooseWriter:
    def __init__(self, path: Path, references: Sequence[Reference]) -> None:
        self._writer = ContainerWriter(path, KIND, VERSION)
        self._references = references
        self._outlines: list[Outline] = []
        self._sizes: list[int] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._writer.discard()

    @property
    def size(self) -> int:
        return self._writer.size

    def add(self, genome: "EncodedGenome") -> int:
        """Returns the genome's number as a member."""
        genome.frames.seek(0)
        while piece := genome.frames.read(1 << 20):
            self._writer.append("frames", piece)
        self._outlines.append(genome.outline)
        self._sizes += genome.frame_sizes
        return len(self._outlines) - 1

    def finish(self, names: Sequence[str] = ()) -> None:
        """Takes the members' names. The blob is durable once this returns."""
        write_labels(self._writer, names, self._outlines)
        write_frame_sizes(self._writer, self._sizes)
        write_contents(self._writer, self._outlines)
        self._writer.finish(describe_references(self._references))


class _TrackBudget:
    """Bounds the decoded tracks of all open blobs.

    Searches sweep over all genomes, so evicting the oldest would evict each just before its next use.
    Tracks therefore stay until their blob closes. Those past the budget are decoded for each search, and
    only the last few live on, since one large genome is searched as many tasks.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()  # A finalizer may run at any allocation.
        self._bytes = 0
        self._passing: deque[tuple[dict[int, Track], int]] = deque()

    def keep(self, tracks: dict[int, Track], member: int, track: Track) -> None:
        with self._lock:
            if member in tracks:
                return
            tracks[member] = track
            self._bytes += track.memory
            if self._bytes > min(TRACK_CACHE_BYTES, memory_limit() // 8):
                self._passing.append((tracks, member))
                if len(self._passing) > PASSING_TRACKS:
                    self._drop(*self._passing.popleft())

    def release(self, tracks: dict[int, Track]) -> None:
        with self._lock:
            for member in list(tracks):
                self._drop(tracks, member)

    def _drop(self, tracks: dict[int, Track], member: int) -> None:
        if (track := tracks.pop(member, None)) is not None:
            self._bytes -= track.memory


_budget = _TrackBudget()


class LooseBlob(Blob):
    def __init__(self, path: Path, references: Sequence[Reference]) -> None:
        super().__init__(path, KIND, VERSION, references)
        self._tracks: dict[int, Track] = {}
        weakref.finalize(self, _budget.release, self._tracks)

    def track(self, member: int) -> Track:
        """A member's blocks and masks, which stay in memory while the budget for all blobs allows."""
        if (track := self._tracks.get(member)) is None:
            layouts, blocks = self._decode_member(member)
            masks, start = [], 0
            for layout in layouts:
                masks.append(layout.masks.array().reshape(-1, 3)[:, :2] + start)
                start += layout.length
            track = Track(blocks, np.concatenate(masks), self.contents.member_marks(member))
            _budget.keep(self._tracks, member, track)
        return track

    def blocks(self, member: int) -> Blocks:
        return self.track(member).blocks

    def parsed(self, member: int) -> Parsed:
        layouts, blocks = self._decode_member(member)
        return Parsed(self.contents.outline(member, layouts), layouts, blocks)

    def extract(self, starts: Integers, ends: Integers) -> Strings:
        origins = self.contents.member_starts
        members = np.minimum(origins.searchsorted(starts, "right"), self.members) - 1
        order = np.argsort(members, kind="stable")
        columns = []
        for rows in np.split(order, np.flatnonzero(np.diff(members[order])) + 1) if len(order) else []:
            member = int(members[rows[0]])
            columns.append(
                self.track(member).extract(starts[rows] - origins[member], ends[rows] - origins[member])
            )
        return Strings.concatenate(columns).take(np.argsort(order))

    @cached_property
    def _frames(self) -> CodedFrames:
        return CodedFrames.read(self.container, len(self.contents.frame_starts) - 1)

    def _decode_member(self, member: int) -> tuple[list[Layout], Blocks]:
        frames = map(self._decode_blocks, self.contents.frames(member))
        layout, blocks = next(frames)
        layouts = [layout]
        for layout, more in frames:
            layouts.append(layout)
            blocks.extend(more)
        return layouts, blocks

    def _decode_blocks(self, frame: int, end: int | None = None) -> tuple[Layout, Blocks]:
        layout = self.contents.bare_layout(frame)
        return layout, decode_frame(self._frames[frame], layout, self.reference_bases, self.cases, end)

    def _decode_frame(self, frame: int, start: int, end: int) -> tuple[Layout, Bases]:
        layout, blocks = self._decode_blocks(frame, end)
        return layout, blocks.expand(start, end)
