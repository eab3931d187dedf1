"""Turns an upload into coded frames, and proves that they decode to it."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Protocol, TypeVar

import xxhash

from app.compress._blocks import Blocks
from app.compress._factorizer import Factorizer
from app.compress.frames import decode_frame, encode_frame
from app.formats._layout import Layout
from app.formats._render import render
from app.formats.fasta import FastaReader, Frame
from app.formats.names import sequence_names
from app.store.contents import Outline
from app.store.genome import Summary
from app.store.reference import Reference
from genodb.errors import DamagedError, InvalidInputError

SPOOL_AFTER = 4 << 20  # coded bytes held in memory

Factorize = Callable[[Frame], Blocks]
Kind = TypeVar("Kind", bound=Frame)
Given = TypeVar("Given", bound=Frame, covariant=True)
Result = TypeVar("Result")


class FrameSource(Protocol[Given]):
    """What encoding needs of a `FastaReader`."""

    checksum: str
    size: int

    def map(self, work: Callable[[Given], Result], threads: int | None = None) -> Iterator[Result]: ...


@dataclass
class EncodedGenome:
    summary: Summary
    outline: Outline
    frame_sizes: list[int]
    frames: IO[bytes]

    @property
    def stored_bytes(self) -> int:
        return sum(self.frame_sizes)


def choose_factorizer(method: str, references: Sequence[Reference]) -> Factorize:
    if method != "default":
        raise InvalidInputError(f"there is no method {method!r}; leave it out to use the default")
    tables = [reference.kmers for reference in references]

    def factorize(frame: Frame) -> Blocks:
        factorizer = Factorizer(tables)
        factorizer.add(frame.layout, frame.bases)
        return factorizer.blocks

    return factorize


def encode_genome(
    reader: FastaReader,
    references: Sequence[Reference],
    method: str = "default",
    threads: int | None = None,
    spool: Path | None = None,
) -> EncodedGenome:
    """A large result waits in an unnamed file in the folder `spool`."""
    return encode_frames(reader, choose_factorizer(method, references), references, threads, spool)


def encode_frames(
    reader: FrameSource[Kind],
    factorize: Callable[[Kind], Blocks],
    references: Sequence[Reference],
    threads: int | None = None,
    spool: Path | None = None,
) -> EncodedGenome:
    bases = [reference.bases for reference in references]
    cases = [reference.case for reference in references]

    def encode(frame: Kind) -> tuple[Layout, Blocks, bytes, bytes]:
        coded = encode_frame(frame.layout, factorize(frame), cases)
        layout = Layout()
        layout.length, layout.marks, layout.headers = (
            frame.layout.length,
            frame.layout.marks,
            frame.layout.headers,
        )
        blocks = decode_frame(coded, layout, bases, cases)
        return layout, blocks, coded, render(layout, blocks.expand(0, layout.length))

    outline, digest, sizes = Outline(), xxhash.xxh3_128(), []
    frames = tempfile.SpooledTemporaryFile(SPOOL_AFTER, dir=spool and str(spool))  # noqa: SIM115 - returned
    block_count = raw = unknown = 0
    for layout, blocks, coded, text in reader.map(encode, threads):
        digest.update(text)
        outline.add(layout, len(text))
        sizes.append(frames.write(coded))
        block_count += len(blocks)
        raw += len(blocks.sources.raw)
        if len(layout.masks):
            masks = layout.masks.array()
            unknown += int(masks[1::3].sum() - masks[::3].sum())
    if digest.hexdigest() != reader.checksum:
        raise DamagedError("the genome did not decode to the bytes that were sent; nothing was stored")
    known = outline.length - unknown
    summary = Summary(
        checksum=reader.checksum,
        size=reader.size,
        bases=outline.length,
        sequences=len(outline.starts),
        matched=max(0.0, 1 - raw / known) if known else 1.0,
        blocks=block_count,
        warnings=sequence_names(b"".join(outline.headers))[1],
    )
    return EncodedGenome(summary, outline, sizes, frames)
