"""Turns an upload into coded frames, and proves that they decode to it."""

import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import xxhash

from genodb._app.compress._blocks import Blocks
from genodb._app.compress.frames import Cases, decode_frame, encode_frame
from genodb._app.compress.methods.choice import canonical_name, check_count, prepare
from genodb._app.compress.methods.method import Method
from genodb._app.formats.sequences._layout import Layout
from genodb._app.formats.sequences._render import render
from genodb._app.formats.sequences.fasta import FastaReader, Frame
from genodb._app.formats.sequences.names import sequence_names
from genodb._app.index.sketch import masked_length
from genodb._app.runtime._bases import Bases
from genodb._app.runtime._buffers import Bytes, Longs
from genodb._app.store.contents import Outline
from genodb._app.store.genome import Summary
from genodb._app.store.references.reference import Reference
from genodb.errors import DamagedError

SPOOL_AFTER = 4 << 20  # coded bytes held in memory
_GAPS = (
    "it has gaps, as an alignment does, and nothing is found across a gap; "
    "remove it, and add it with --ungap to store it without them"
)
_WRONG = "the genome did not decode to the bytes that were sent; nothing was stored"


@dataclass
class EncodedGenome:
    summary: Summary
    outline: Outline
    frame_sizes: list[int]
    frames: IO[bytes]

    @property
    def stored_bytes(self) -> int:
        return sum(self.frame_sizes)


class CodedFrame(NamedTuple):
    content: bytes
    layout: Layout  # as it decodes
    blocks: int
    raw: int  # bases
    size: int  # bytes of text


# Each first reference keeps its last method, so that a server does not build an index for every upload.
_prepared: WeakKeyDictionary[Reference, tuple[object, Method]] = WeakKeyDictionary()
_preparing = threading.Lock()


def choose_factorizer(method: str, references: Sequence[Reference]) -> Method:
    """With its indexes ready, within the references' memory bound."""
    check_count(len(references))
    for reference in references:
        reference.container.fetch()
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
    memory: int | None = None,
) -> EncodedGenome:
    """A large result waits in an unnamed file in the folder `spool`: sooner under a bound of `memory`."""
    chosen = choose_factorizer(method, references) if isinstance(method, str) else method
    cases, digest = [reference.case for reference in references], xxhash.xxh3_128()

    def encode(frame: Frame) -> tuple[CodedFrame, bytes]:
        coded = encode_frame(frame.layout, chosen.factorize(frame), cases)
        layout, blocks = _decode(coded, frame.layout, chosen.sources(), cases)
        text = text_of(layout, blocks)
        for reference in references:
            reference.release_pages()
        return CodedFrame(coded, layout, len(blocks), len(blocks.sources.raw), len(text)), text

    def frames() -> Iterator[CodedFrame]:
        for frame, text in reader.map(encode, threads):
            digest.update(text)
            del text  # before the next frame is read
            yield frame

    genome = join_frames(frames(), memory, spool)
    if digest.hexdigest() != reader.checksum:
        raise DamagedError(_WRONG)
    genome.summary.checksum = reader.checksum
    chosen.end_genome()
    return genome


def decode_genome(genome: EncodedGenome, references: Sequence[Reference]) -> Iterator[tuple[Layout, Bases]]:
    """The frames of one that is not stored yet."""
    sources, cases = [one.bases for one in references], [one.case for one in references]
    outline, origin, sequence, offset = genome.outline, 0, 0, 0
    for (length, marks, _), headers, size in zip(
        outline.frames, outline.headers, genome.frame_sizes, strict=True
    ):
        layout = Layout()
        layout.length, layout.headers = length, Bytes(headers)
        layout.marks = Longs(np.array(outline.starts[sequence : sequence + marks], np.int64) - origin)
        genome.frames.seek(offset)
        blocks = decode_frame(genome.frames.read(size), layout, sources, cases)
        yield layout, blocks.expand(0, length)
        origin, sequence, offset = origin + length, sequence + marks, offset + size


def text_of(layout: Layout, blocks: Blocks) -> bytes:
    return render(layout, blocks.expand(0, layout.length))


def encode_built(layout: Layout, blocks: Blocks, size: int, reference: Reference) -> CodedFrame:
    """For a frame that never was text: it must decode to the same layout and blocks."""
    cases = [reference.case]
    coded = encode_frame(layout, blocks, cases)
    decoded, decoded_blocks = _decode(coded, layout, [reference.bases], cases)
    if not (decoded.equals(layout) and decoded_blocks.equals(blocks)):
        raise DamagedError(_WRONG)
    return CodedFrame(coded, layout, len(blocks), len(blocks.sources.raw), size)


def _decode(coded: bytes, given: Layout, sources: Sequence[Bases], cases: Cases) -> tuple[Layout, Blocks]:
    layout = Layout()
    layout.length, layout.marks, layout.headers = given.length, given.marks, given.headers
    return layout, decode_frame(coded, layout, sources, cases)


def join_frames(frames: Iterable[CodedFrame], memory: int | None, spool: Path | None) -> EncodedGenome:
    """The caller gives the summary its checksum."""
    outline, sizes = Outline(), []
    held = min(SPOOL_AFTER, (memory or sys.maxsize) // 64 + 1)
    file = tempfile.SpooledTemporaryFile(held, dir=str(spool) if spool else None)  # noqa: SIM115
    blocks = raw = unknown = 0
    has_gaps = False
    for frame in frames:
        outline.add(frame.layout, frame.size)
        sizes.append(file.write(frame.content))
        blocks, raw = blocks + frame.blocks, raw + frame.raw
        if len(frame.layout.masks):
            unknown += masked_length(frame.layout)
            has_gaps = has_gaps or not set(frame.layout.masks.array()[2::3].tolist()).isdisjoint(b"-.")
    summary = summarise(outline, blocks, raw, unknown)
    summary.warnings += [_GAPS] * has_gaps
    return EncodedGenome(summary, outline, sizes, file)


def summarise(outline: Outline, blocks: int, raw: int, unknown: int) -> Summary:
    """Without a checksum. `raw` and `unknown` count bases."""
    known = outline.length - unknown
    return Summary(
        checksum="",
        size=sum(size for _, _, size in outline.frames),
        bases=outline.length,
        sequences=len(outline.starts),
        matched=max(0.0, 1 - raw / known) if known else 1.0,
        blocks=blocks,
        warnings=sequence_names(b"".join(outline.headers))[1],
    )
