"""A genome as a FASTA file that samtools can index, of which any bytes can be read alone."""

from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from genodb._app.formats.sequences._render import render, wrap
from genodb._app.formats.sequences.faidx import Lines, even_lines
from genodb._app.runtime.arrays import running_sum
from genodb._app.runtime.parallel import ordered_map
from genodb._app.store.genome import StoredGenome
from genodb._app.store.letter_reader import LetterReader

WIDTH = 60  # of a file that had to be wrapped afresh
_FRAMES_A_TASK = 32


class Shape(NamedTuple):
    """It follows from the upload's content, wherever that is stored."""

    rewrapped: bool
    size: int
    lines: Lines


def shape_of(genome: StoredGenome) -> Shape:
    """Decodes each frame's layout, but no base."""
    contents, frames = genome.contents, genome.frames
    header_sizes = np.array(
        [len(line) + 1 for line in contents.member_headers(genome.member).split(b"\n")[:-1]]
    )
    tasks = (frames[start : start + _FRAMES_A_TASK] for start in range(0, len(frames), _FRAMES_A_TASK))
    with closing(ordered_map(lambda some: list(map(genome.layout, some)), tasks)) as decoded:
        lines = even_lines((layout for layouts in decoded for layout in layouts), header_sizes.tolist())
    if lines is not None:
        return Shape(False, genome.size, lines)
    lengths = np.diff(contents.member_marks(genome.member))
    starts = running_sum(header_sizes + 1 + lengths - (-lengths // WIDTH))
    widths = np.minimum(lengths, WIDTH)
    return Shape(True, int(starts[-1]), Lines(starts[:-1] + header_sizes + 1, widths, widths + 1))


def read_bytes(genome: StoredGenome, shape: Shape, start: int, end: int) -> Iterator[bytes]:
    """Frames are decoded as they are asked for, since htslib opens ranges that it does not read through."""
    if start >= end:
        return
    for offset, text in _wrapped(genome, shape.lines, start) if shape.rewrapped else _own(genome, start):
        yield text[max(start - offset, 0) : end - offset]
        if offset + len(text) >= end:
            return


def _own(genome: StoredGenome, start: int) -> Iterator[tuple[int, bytes]]:
    """Pieces of the file, each with its offset, from the one that holds `start`."""
    bounds = genome.contents.frame_bytes
    origin = int(bounds[genome.frames.start])
    for frame in range(int(bounds.searchsorted(origin + start, "right")) - 1, genome.frames.stop):
        yield int(bounds[frame]) - origin, render(*genome.frame(frame))


def _wrapped(genome: StoredGenome, lines: Lines, start: int) -> Iterator[tuple[int, bytes]]:
    contents, reader = genome.contents, LetterReader(genome)
    origin = int(contents.member_sequences[genome.member])
    for sequence in range(max(int(lines.offsets.searchsorted(start, "right")) - 1, 0), len(lines.offsets)):
        offset = int(lines.offsets[sequence])
        if start < offset:
            header = contents.headers.text(origin + sequence, origin + sequence + 1)
            yield offset - len(header) - 1, b">" + header
        skipped, column = max(start - offset, 0) // (WIDTH + 1), 0
        offset += skipped * (WIDTH + 1)
        for letters, last in reader.read(sequence, skipped * WIDTH):
            text = wrap(letters, WIDTH, column)
            column = (column + len(letters)) % WIDTH
            if last and column:
                text += b"\n"
            yield offset, text
            offset += len(text)
