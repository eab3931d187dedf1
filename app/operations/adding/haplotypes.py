"""A haplotype of a VCF as frames, laid out as `bcftools consensus` prints it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xxhash

from genodb._app.compress._blocks import Blocks
from genodb._app.compress._consensus import Consensus
from genodb._app.compress._template import Template
from genodb._app.formats.sequences._layout import Layout
from genodb._app.formats.sequences.fasta import FRAME_SIZE
from genodb._app.formats.sequences.regions import LINE_WIDTH
from genodb._app.index.sketch import masked_length
from genodb._app.operations.adding.calls import Calls
from genodb._app.runtime._buffers import Bytes, Longs
from genodb._app.runtime.arrays import Integers
from genodb._app.runtime.parallel import ordered_map
from genodb._app.store.blob import Parsed
from genodb._app.store.catalogue.genomes import FINGERPRINT_MARK
from genodb._app.store.contents import Outline
from genodb._app.store.genome import Summary
from genodb._app.store.loose.encode import (
    CodedFrame,
    EncodedGenome,
    encode_built,
    join_frames,
    summarise,
    text_of,
)
from genodb._app.store.references.reference import Reference

HEADER = -1  # in place of a line's width


def template_of(reference: Reference) -> Template:
    masks, uracil = [], []
    for frame in reference.frames:
        layout, origin = reference.frame(frame)[0], int(reference.contents.frame_starts[frame])
        masks.append(layout.masks.array().reshape(-1, 3) + np.array([origin, origin, 0]))
        closing = np.full(len(layout.uracil) % 2, layout.length)
        uracil.append(np.append(layout.uracil.array(), closing) + origin)
    return Template(
        reference.bases,
        reference.sequences.starts,
        reference.case.between(0, len(reference.bases)).array(),
        np.concatenate(uracil),
        np.vstack(masks),
    )


class Haplotype:
    """Only `checksum` takes time that follows its length."""

    def __init__(
        self,
        reference: Reference,
        template: Template,
        columns: Sequence[tuple[Calls, int]],
        slot: int,
        frame_size: int = FRAME_SIZE,
    ) -> None:
        """`columns` are the files that have the sample, and its number in each."""
        self._headers = reference.contents.member_headers(0).splitlines(keepends=True)
        self._reference, self._frame_size = reference, frame_size
        files = [
            (calls.alleles, calls.briefs, calls.letters, calls.carried(sample, slot))
            for calls, sample in columns
        ]
        self._consensus = Consensus(template, files)
        self.overlaps: Integers = self._consensus.skipped.array()  # where skipped alleles start
        self.stars = self._consensus.stars

    def fingerprint(self) -> bytes:
        known = self._reference.container.about["checksum"].encode()
        return FINGERPRINT_MARK + xxhash.xxh3_128_digest(known + self._consensus.fingerprint())

    def checksum(self) -> str:
        digest = xxhash.xxh3_128()
        for plan in self._plans():
            digest.update(text_of(*self._build(plan)))
        return digest.hexdigest()

    def encode(self, threads: int | None = None, spool: Path | None = None) -> EncodedGenome:
        """Its summary has the fingerprint in place of the checksum."""

        def encode(plan: _Plan) -> CodedFrame:
            frame = encode_built(*self._build(plan), plan.size, self._reference)
            self._reference.release_pages()
            return frame

        genome = join_frames(ordered_map(encode, self._plans(), threads), self._reference.memory, spool)
        genome.summary.checksum = self.fingerprint().hex()
        return genome

    def parse(self) -> tuple[Parsed, Summary]:
        """For a pack. The summary has the fingerprint, as above."""
        parsed, unknown = Parsed(Outline(), [], Blocks([self._reference.bases])), 0
        for plan in self._plans():
            self._consensus.fill(layout := plan.layout(), plan.start, parsed.blocks)
            parsed.outline.add(layout, plan.size)
            parsed.layouts.append(layout)
            unknown += masked_length(layout) if len(layout.masks) else 0
        summary = summarise(parsed.outline, len(parsed.blocks), len(parsed.blocks.sources.raw), unknown)
        summary.checksum = self.fingerprint().hex()
        return parsed, summary

    def _build(self, plan: "_Plan") -> tuple[Layout, Blocks]:
        layout, blocks = plan.layout(), Blocks([self._reference.bases])
        self._consensus.fill(layout, plan.start, blocks)
        return layout, blocks

    def _plans(self) -> Iterator["_Plan"]:
        """Each frame's lines, which are whole."""
        plan = _Plan(0)
        for header, left in zip(self._headers, np.diff(self._consensus.starts.array()).tolist(), strict=True):
            if plan.size and plan.size + len(header) + LINE_WIDTH > self._frame_size:
                yield plan
                plan = plan.following()
            plan.add_header(header)
            while left:
                if plan.size + LINE_WIDTH >= self._frame_size and plan.length:
                    yield plan
                    plan = plan.following()
                room = max(1, (self._frame_size - plan.size) // (LINE_WIDTH + 1))
                width = min(left, LINE_WIDTH)
                count = min(room, left // width)
                plan.add_lines(width, count)
                left -= width * count
        yield plan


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

    def layout(self) -> Layout:
        layout = Layout()
        layout.length, layout.marks, layout.lines = self.length, Longs(self._marks), Longs(self._lines)
        layout.headers, layout.filler = Bytes(b"".join(self._headers)), Bytes(b"\n" * (len(self._lines) // 3))
        return layout
