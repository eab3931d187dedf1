"""Turns an upload into coded frames, and proves that they decode to it."""

import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Protocol, TypeVar
from weakref import WeakKeyDictionary

import xxhash

from genodb._app.compress._blocks import Blocks
from genodb._app.compress.frames import decode_frame, encode_frame
from genodb._app.compress.methods.choice import canonical_name, check_count, prepare
from genodb._app.compress.methods.method import Method
from genodb._app.formats.sequences._layout import Layout
from genodb._app.formats.sequences._render import render
from genodb._app.formats.sequences.fasta import FastaReader, Frame
from genodb._app.formats.sequences.names import sequence_names
from genodb._app.index.sketch import masked_length
from genodb._app.runtime._bases import Bases
from genodb._app.store.contents import Outline
from genodb._app.store.genome import Summary
from genodb._app.store.references.reference import Reference
from genodb.errors import DamagedError

SPOOL_AFTER = 4 << 20  # coded bytes held in memory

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


# Each first reference keeps its last method, so that a server does not build an index for every upload.
_prepared: WeakKeyDictionary[Reference, tuple[object, Method]] = WeakKeyDictionary()
_preparing = threading.Lock()


def choose_factorizer(method: str, references: Sequence[Reference]) -> Method:
    """With its indexes ready, within the references' memory bound."""
    check_count(len(references))
    first = references[0]
    if method == "default" and first.memory is None:
        return prepare(method, references)  # It builds nothing that the references do not keep.
    key = canonical_name(method), [reference.bases for reference in references]
    with _preparing:
        if _prepared.get(first, (None,))[0] != key:
            _prepared.pop(first, None)
            _prepared[first] = key, prepare(method, references, first.memory)
        return _prepared[first][1]


def encode_genome(
    reader: FastaReader,
    references: Sequence[Reference],
    method: str | Method = "default",
    threads: int | None = None,
    spool: Path | None = None,
) -> EncodedGenome:
    """A large result waits in an unnamed file in the folder `spool`."""
    chosen = choose_factorizer(method, references) if isinstance(method, str) else method
    genome = encode_frames(reader, chosen.factorize, references, threads, spool, chosen.sources)
    chosen.end_genome()
    return genome


def text_of(layout: Layout, blocks: Blocks) -> bytes:
    return render(layout, blocks.expand(0, layout.length))


def encode_frames(
    reader: FrameSource[Kind],
    factorize: Callable[[Kind], Blocks],
    references: Sequence[Reference],
    threads: int | None = None,
    spool: Path | None = None,
    sources: Callable[[], Sequence[Bases]] | None = None,
    spell: Callable[[Kind, Layout, Blocks], bytes] = lambda _, layout, blocks: text_of(layout, blocks),
) -> EncodedGenome:
    """`sources` gives the references' bases for one frame, in place of the mapped ones.

    `spell` gives the text of what a frame decoded to.
    """
    mapped = [reference.bases for reference in references]
    cases = [reference.case for reference in references]

    def encode(frame: Kind) -> tuple[Layout, int, int, bytes, bytes]:
        coded = encode_frame(frame.layout, factorize(frame), cases)
        layout = Layout()
        layout.length, layout.marks, layout.headers = (
            frame.layout.length,
            frame.layout.marks,
            frame.layout.headers,
        )
        blocks = decode_frame(coded, layout, sources() if sources else mapped, cases)
        text = spell(frame, layout, blocks)
        for reference in references:
            reference.release_pages()
        return layout, len(blocks), len(blocks.sources.raw), coded, text

    outline, digest, sizes = Outline(), xxhash.xxh3_128(), []
    held = min(SPOOL_AFTER, (references[0].memory or sys.maxsize) // 64 + 1)
    frames = tempfile.SpooledTemporaryFile(held, dir=str(spool) if spool else None)  # noqa: SIM115
    block_count = raw = unknown = 0
    for layout, frame_blocks, frame_raw, coded, text in reader.map(encode, threads):
        digest.update(text)
        outline.add(layout, len(text))
        sizes.append(frames.write(coded))
        block_count += frame_blocks
        raw += frame_raw
        if len(layout.masks):
            unknown += masked_length(layout)
        del text  # before the next frame is read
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
