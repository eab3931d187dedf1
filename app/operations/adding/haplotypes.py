"""A haplotype of a VCF as frames, laid out as `bcftools consensus` prints it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
import xxhash

from genodb._app.compress._blocks import Blocks
from genodb._app.compress._consensus import Consensus, Template
from genodb._app.formats.sequences._layout import Layout
from genodb._app.formats.sequences._render import render
from genodb._app.formats.sequences.fasta import FRAME_SIZE, Frame
from genodb._app.formats.sequences.regions import LINE_WIDTH
from genodb._app.operations.adding.calls import TEXT_COLUMN, Calls
from genodb._app.runtime._buffers import Bytes, Longs
from genodb._app.runtime.arrays import Integers, Octets, running_sum
from genodb._app.runtime.parallel import ordered_map
from genodb._app.store.loose.encode import EncodedGenome, encode_frames, text_of
from genodb._app.store.references.reference import Reference

HEADER = -1  # in place of a line's width

Result = TypeVar("Result")


@dataclass(slots=True)
class BuiltFrame(Frame):
    blocks: Blocks
    text: bytes

    def spell(self, layout: Layout, blocks: Blocks) -> bytes:
        """The same as `text_of`, which is spared where nothing differs from this frame."""
        same = blocks.equals(self.blocks) and _parts(layout) == _parts(self.layout)
        return self.text if same else text_of(layout, blocks)


def _parts(layout: Layout) -> list[object]:
    lists = layout.marks, layout.lines, layout.lower, layout.uracil, layout.masks
    return [
        layout.length,
        bytes(layout.headers),
        bytes(layout.filler),
        *(one.array().tobytes() for one in lists),
    ]


def template_of(reference: Reference) -> Template:
    masks, uracil = [], []
    for frame in reference.frames:
        layout, origin = reference.frame(frame)[0], int(reference.contents.frame_starts[frame])
        masks.append(layout.masks.array().reshape(-1, 3) + np.array([origin, origin, 0]))
        closing = np.full(len(layout.uracil) % 2, layout.length)
        uracil.append(np.append(layout.uracil.array(), closing) + origin)
    return Template(
        reference.bases, reference.sequences.starts, reference.case, np.concatenate(uracil), np.vstack(masks)
    )


class Haplotype:
    """Stands in for a `FastaReader`: `checksum` and `size` describe its text once `map` has ended."""

    def __init__(
        self,
        reference: Reference,
        template: Template,
        columns: Sequence[tuple[Calls, int]],
        slot: int,
        frame_size: int = FRAME_SIZE,
    ) -> None:
        """`columns` are the files that have the sample, and its number in each."""
        self.checksum, self.size = "", 0
        self._headers = reference.contents.headers.tobytes().splitlines(keepends=True)
        self._reference, self._frame_size = reference, frame_size
        tables = [calls.carried(sample, slot) for calls, sample in columns]
        letters = columns[0][0].letters
        if len(columns) > 1:
            letters = _gather_letters(tables, [calls for calls, _ in columns])
        alleles = np.concatenate(tables)
        if (alleles[1:, 0] < alleles[:-1, 0]).any():
            alleles = alleles[np.argsort(alleles[:, 0], kind="stable")]
        self._consensus = Consensus(template, alleles, letters)
        self.overlaps: Integers = alleles[self._consensus.skipped.array(), 0]  # where skipped alleles start
        self.stars = self._consensus.stars

    def encode(self, threads: int | None = None, spool: Path | None = None) -> EncodedGenome:
        references = [self._reference]
        return encode_frames(
            self, lambda frame: frame.blocks, references, threads, spool, spell=BuiltFrame.spell
        )

    def map(self, work: Callable[[BuiltFrame], Result], threads: int | None = None) -> Iterator[Result]:
        def build(plan: tuple[Layout, int]) -> tuple[bytes, Result]:
            layout, start = plan
            blocks = self._consensus.fill(layout, start)
            bases = blocks.expand(0, layout.length)
            text = render(layout, bases)
            return text, work(BuiltFrame(layout, bases, len(text), blocks, text))

        digest = xxhash.xxh3_128()
        for text, result in ordered_map(build, self._plans(), threads):
            digest.update(text)
            self.size += len(text)
            yield result
        self.checksum = digest.hexdigest()

    def _plans(self) -> Iterator[tuple[Layout, int]]:
        """Each frame's lines, which are whole, and its first position."""
        plan = _Plan(0)
        for header, left in zip(self._headers, np.diff(self._consensus.starts.array()).tolist(), strict=True):
            if plan.size and plan.size + len(header) + LINE_WIDTH > self._frame_size:
                yield plan.finish()
                plan = plan.following()
            plan.add_header(header)
            while left:
                if plan.size + LINE_WIDTH >= self._frame_size and plan.length:
                    yield plan.finish()
                    plan = plan.following()
                room = max(1, (self._frame_size - plan.size) // (LINE_WIDTH + 1))
                width = min(left, LINE_WIDTH)
                count = min(room, left // width)
                plan.add_lines(width, count)
                left -= width * count
        yield plan.finish()


class _Plan:
    def __init__(self, start: int) -> None:
        self.start, self.length, self.size = start, 0, 0
        self._marks: list[int] = []
        self._headers: list[bytes] = []
        self._lines: list[int] = []

    def add_header(self, header: bytes) -> None:
        self._marks.append(self.length)
        self._headers.append(header)
        self._lines += HEADER, 1, 1
        self.size += 1 + len(header)

    def add_lines(self, width: int, count: int) -> None:
        self._lines += width, count, 1
        self.length += width * count
        self.size += (width + 1) * count

    def following(self) -> "_Plan":
        return _Plan(self.start + self.length)

    def finish(self) -> tuple[Layout, int]:
        layout = Layout()
        layout.length, layout.marks, layout.lines = self.length, Longs(self._marks), Longs(self._lines)
        layout.headers, layout.filler = Bytes(b"".join(self._headers)), Bytes(b"\n" * (len(self._lines) // 3))
        return layout, self.start


def _gather_letters(tables: list[Integers], files: list[Calls]) -> Octets:
    """Copy the letters of each file's table into one array, and point the tables at it."""
    pieces, done = [], 0
    for table, calls in zip(tables, files, strict=True):
        sizes = table[:, TEXT_COLUMN + 1] + table[:, TEXT_COLUMN + 2]
        offsets = running_sum(sizes)
        pieces.append(
            calls.letters[np.repeat(table[:, TEXT_COLUMN] - offsets[:-1], sizes) + np.arange(offsets[-1])]
        )
        table[:, TEXT_COLUMN] = done + offsets[:-1]
        done += offsets[-1]
    return np.concatenate(pieces)
