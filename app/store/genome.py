"""Reads one stored FASTA file back, whatever kind of blob holds it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xxhash

from genodb._app.formats.sequences._layout import Layout
from genodb._app.formats.sequences._render import render, render_letters, reverse_complement
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Integers
from genodb._app.runtime.parallel import ordered_map
from genodb._app.store.contents import Contents

# (frame, start, end) -> the frame's layout, with its case right up to end, and its bases from start to end
FrameDecoder = Callable[[int, int, int], tuple[Layout, Bases]]


@dataclass
class Summary:
    checksum: str
    size: int  # bytes of text
    bases: int
    sequences: int
    matched: float  # the share of known bases that referential blocks cover
    blocks: int
    warnings: list[str]


@dataclass
class Sequences:
    names: list[str]
    starts: Integers  # one more than there are names

    @property
    def lengths(self) -> Integers:
        return np.diff(self.starts)


class StoredGenome:
    def __init__(self, contents: Contents, member: int, decode: FrameDecoder) -> None:
        if not 0 <= member < contents.members:
            raise IndexError(f"the blob has no member {member}")
        self.contents = contents
        self.member = member
        self.frames = contents.frames(member)
        self._decode = decode

    @cached_property
    def sequences(self) -> Sequences:
        return Sequences(self.contents.member_names(self.member), self.contents.member_marks(self.member))

    @property
    def size(self) -> int:
        return int(self.contents.frame_bytes[self.frames.stop] - self.contents.frame_bytes[self.frames.start])

    def frame(self, frame: int) -> tuple[Layout, Bases]:
        """One of `frames`, whole."""
        start, end = self.contents.frame_starts[frame : frame + 2].tolist()
        return self._decode(frame, 0, end - start)

    def layout(self, frame: int) -> Layout:
        """One of `frames`, for its lines: its case is not decoded."""
        return self._decode(frame, 0, 0)[0]

    def text(self, threads: int | None = None) -> Iterator[bytes]:
        """The file, byte for byte."""
        return ordered_map(lambda frame: render(*self.frame(frame)), self.frames, threads)

    def checksum(self, threads: int | None = None) -> str:
        digest = xxhash.xxh3_128()
        for text in self.text(threads):
            digest.update(text)
        return digest.hexdigest()

    def letters(self, sequence: int, start: int, end: int, reverse: bool = False) -> Iterator[bytes]:
        """A region without its layout, in pieces. Decodes only the frames that it touches."""
        sequence += int(self.contents.member_sequences[self.member])
        origin, limit = self.contents.sequence_starts[sequence : sequence + 2].tolist()
        if not 0 <= start <= end <= limit - origin:
            raise IndexError(f"{start}-{end} lies outside its sequence")
        bounds = self.contents.frame_starts
        first, last = bounds.searchsorted([origin + start, origin + end - 1], "right").tolist()
        frames = range(first - 1, last) if start < end else range(0)

        def piece(frame: int) -> bytes:
            low, high = bounds[frame : frame + 2].tolist()
            inside = max(origin + start, low) - low, min(origin + end, high) - low
            text = render_letters(*self._decode(frame, *inside), *inside)
            return reverse_complement(text) if reverse else text

        return ordered_map(piece, reversed(frames) if reverse else frames)
