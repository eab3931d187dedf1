"""Measures a method on files, and stores nothing."""

import re
import resource
import sys
import tempfile
import time
from collections.abc import Generator, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from genodb._app.compress._blocks import Blocks
from genodb._app.compress.frames import encode_frame
from genodb._app.compress.methods._text import Text
from genodb._app.compress.methods.choice import allowance_for, canonical_name, check_count, prepare
from genodb._app.compress.methods.method import Method
from genodb._app.compress.methods.papers import CONFIGURATIONS, MultiReference
from genodb._app.formats.sequences._layout import Layout
from genodb._app.formats.sequences.fasta import FastaReader, Frame
from genodb._app.operations.adding.uploads import Upload
from genodb._app.runtime._bases import Bases
from genodb._app.runtime._buffers import release_freed_memory
from genodb._app.store.references.reference import Reference, write_reference
from genodb.errors import InvalidInputError, TooLargeError
from genodb.models import Refused


@dataclass
class Factorized:
    genome: str
    method: str
    bases: int
    entries: int  # the paper's for its 30 configurations, and blocks for the other methods
    bytes: int  # of the coded frames
    seconds: float  # of finding the entries, on one thread
    memory: int  # the most bytes that the process had resident for this genome
    index_seconds: float
    index_bytes: int


@dataclass
class _Tally:
    bases: int = 0
    entries: int = 0
    bytes: int = 0
    seconds: float = 0.0


def factorize(
    method: str, against: Sequence[Upload], genomes: Iterable[Upload], memory: int | None = None
) -> Generator[Factorized | Refused]:
    """One outcome for each genome. SUCC and POSI learn from those before it."""
    name, allowance = canonical_name(method), allowance_for(method, memory)
    check_count(len(against))
    with tempfile.TemporaryDirectory(prefix="genodb-") as folder:
        references = [
            _read_reference(upload, Path(folder, f"reference{number}"), allowance.memory)
            for number, upload in enumerate(against)
        ]
        started = time.perf_counter()
        if name in CONFIGURATIONS:
            texts = [_join(_layouts(reference), reference.bases) for reference in references]
            chosen: Method = MultiReference(references, allowance, CONFIGURATIONS[name], texts)
        else:
            chosen = prepare(name, references, memory)
        index_seconds = round(time.perf_counter() - started, 6)
        for upload in genomes:
            _forget_peak_memory()
            try:
                with upload.open() as source:
                    tally = _measure(
                        chosen, FastaReader(upload.text(source), allowance.frame_size), references
                    )
            except (InvalidInputError, TooLargeError) as error:
                yield Refused(upload.label, error.status, str(error))
                continue
            facts = tally.bases, tally.entries, tally.bytes, round(tally.seconds, 6), _peak_memory()
            yield Factorized(upload.name or upload.label, name, *facts, index_seconds, chosen.index_bytes)
            chosen.end_genome()


def _read_reference(upload: Upload, path: Path, memory: int | None) -> Reference:
    try:
        with upload.open() as source:
            reader = FastaReader(upload.text(source), allowance_for("default", memory).frame_size)
            if not write_reference(path, reader, memory).bases:
                raise InvalidInputError(
                    "the file has headers but no bases, so it cannot serve as a reference"
                )
    except InvalidInputError as error:
        raise InvalidInputError(f"{upload.label}: {error}") from None
    return Reference(path, path.parent, memory)


def _layouts(reference: Reference) -> list[Layout]:
    return [reference.frame(frame)[0] for frame in reference.frames]


def _join(layouts: Iterable[Layout], bases: Bases) -> Text:
    """The whole sequences of these frames, letter by letter."""
    marks, masks, origin = [], [], 0
    for layout in layouts:
        marks.append(layout.marks.array() + origin)
        masks.append(layout.masks.array().reshape(-1, 3) + np.array([origin, origin, 0]))
        origin += layout.length
    return Text(bases, np.concatenate(marks), np.concatenate(masks), by_letter=True)


def _measure(method: Method, reader: FastaReader, references: Sequence[Reference]) -> _Tally:
    tally, cases = _Tally(), [reference.case for reference in references]
    frames: Iterable[Frame] = reader.map(lambda frame: frame, threads=1)

    def code(layout: Layout, blocks: Blocks) -> None:
        tally.bases += layout.length
        tally.bytes += len(encode_frame(layout, blocks, cases))
        for reference in references:
            reference.release_pages()

    if not isinstance(method, MultiReference):
        for frame in frames:
            started = time.perf_counter()
            blocks = method.factorize(frame)
            tally.seconds += time.perf_counter() - started
            tally.entries += len(blocks)
            code(frame.layout, blocks)
        return tally
    layouts, bases = [], Bases()
    for frame in frames:
        layouts.append(frame.layout)
        bases.extend(frame.bases, 0, len(frame.bases))
    text = _join(layouts, bases)
    started = time.perf_counter()
    matches = method.match(text)
    tally.seconds, tally.entries = time.perf_counter() - started, matches.count_entries()
    for layout in layouts:
        code(layout, method.blocks(matches, tally.bases, tally.bases + layout.length))
    return tally


def _forget_peak_memory() -> None:
    """Where the system can, so that building an index does not count for the genomes."""
    release_freed_memory()
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def _peak_memory() -> int:
    with suppress(OSError):
        if peak := re.search(rb"VmHWM:\s*(\d+)", Path("/proc/self/status").read_bytes()):
            return int(peak[1]) << 10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss << (0 if sys.platform == "darwin" else 10)
