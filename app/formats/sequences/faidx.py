"""The .fai index of a FASTA file, from its layout alone."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from genodb._app.formats.sequences._layout import Layout
from genodb._app.formats.tables.writing import tsv_rows
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers

_HEADER = -1
_LINE_ENDING = re.compile(rb"[ \t]*\r?\n")
_BLANK_LINES = re.compile(rb"(?:\r?\n)*")


class Lines(NamedTuple):
    """For each sequence."""

    offsets: Integers  # of its first letter in the file
    widths: Integers  # letters in a full line
    sizes: Integers  # bytes in a full line


class _Run(NamedTuple):
    width: int
    lines: int
    filler: bytes


def fai_text(names: Sequence[str], lengths: Integers, lines: Lines) -> bytes:
    """As samtools does, this leaves empty sequences out."""
    kept = np.flatnonzero(lengths)
    return tsv_rows([Strings.of(names).take(kept), lengths[kept], *(column[kept] for column in lines)])


def even_lines(layouts: Iterable[Layout], header_sizes: Sequence[int]) -> Lines | None:
    """None where samtools could not index the text. `header_sizes` count each header's `>`.

    A sequence's lines must be alike, but for a shorter last one, which blank lines may follow.
    """
    rows: list[list[int]] = []
    offset = 0
    closed = True  # No more letters may come before the next header.
    for width, count, filler in _whole_lines(layouts):
        ending = _LINE_ENDING.match(filler)
        ending_size = ending.end() if ending else 0
        if not _BLANK_LINES.fullmatch(filler, ending_size if width else 0):
            return None
        if width == _HEADER:
            width = header_sizes[len(rows)]
            rows.append([offset + width + ending_size, 0, 0])
            closed = len(filler) > ending_size
        elif width:
            row, size = rows[-1], width + (ending_size or 1)
            if not row[1]:
                row[1:] = width, size
            if closed or width > row[1] or size > row[2]:
                return None
            closed = [width, size] != row[1:] or len(filler) > ending_size
            if closed and count > 1:
                return None
        offset += count * (width + len(filler))
    return Lines(*np.array(rows, np.int64).reshape(-1, 3).T.copy())


def _whole_lines(layouts: Iterable[Layout]) -> Iterator[_Run]:
    """The runs of all frames, with lines mended where a frame's end cut them."""
    held = _Run(0, 1, b"")
    for layout in layouts:
        fillers, offset = bytes(layout.filler), 0
        for width, count, size in layout.lines.array().reshape(-1, 3).tolist():
            filler = fillers[offset : offset + size]
            offset += size
            if width == 0:
                if held.lines > 1:
                    yield held._replace(lines=held.lines - 1)
                held = _Run(held.width, 1, held.filler + filler * count)
                continue
            if width > 0 and held.width > 0 and not held.filler:
                held, count = _Run(held.width * held.lines + width, 1, filler), count - 1
            if count:
                yield held
                held = _Run(width, count, filler)
    yield held
