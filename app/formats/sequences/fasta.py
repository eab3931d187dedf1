"""Reads FASTA as frames of bases and layout, from which `render` restores each byte."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import xxhash

from genodb._app.formats.recognise import describe_stray_byte, read_start
from genodb._app.formats.sequences._cuts import find_cut
from genodb._app.formats.sequences._layout import Layout
from genodb._app.formats.sequences._parse import Census, Fault, Parser
from genodb._app.formats.sequences._render import TEXT_LIMIT
from genodb._app.formats.sequences.names import sequence_names
from genodb._app.formats.sequences.records import Record, split_records
from genodb._app.formats.streams import Readable, read_fully
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.parallel import ordered_map
from genodb.errors import InvalidInputError, TooLargeError

__all__ = ["FastaReader", "Frame", "Record", "sequence_names", "split_records"]

FRAME_SIZE = 2 << 20

Result = TypeVar("Result")


@dataclass(slots=True)
class Frame:
    layout: Layout
    bases: Bases  # one for each position; A under a mask
    size: int  # bytes of text


class FastaReader:
    """`checksum` (XXH3-128) and `size` describe all the text once `map` has ended.

    Where frames are cut depends on the content and `frame_size` alone.
    """

    def __init__(self, source: Readable, frame_size: int = FRAME_SIZE) -> None:
        if not 0 < frame_size <= TEXT_LIMIT // 2:
            raise ValueError(f"frames cannot hold {frame_size} bytes")
        self.checksum = ""
        self.size = 0
        self._source = source
        self._frame_size = frame_size
        self._first_line = getattr(source, "line", 1)  # A record starts further down its file.

    def map(self, work: Callable[[Frame], Result], threads: int | None = None) -> Iterator[Result]:
        """Parse each frame and give it to `work`, on threads. Results come in order."""
        line = header_line = self._first_line
        record = Census()  # of the record that is open between pieces
        with closing(ordered_map(partial(_parse_piece, work), self._cut_pieces(), threads)) as outcomes:
            for parser, text, results in outcomes:
                if parser.header_line < 0:
                    record.add(parser.tail)
                else:
                    record.add(parser.head)
                    _refuse_protein(record, header_line)
                    record, header_line = parser.tail, line + parser.header_line
                line += parser.lines
                if parser.fault:
                    _refuse_protein(record, header_line)
                    raise _explain(parser.fault, text[parser.offset : parser.offset + 30], line)
                yield from results
        _refuse_protein(record, header_line)

    def _cut_pieces(self) -> Iterator[tuple[Parser, bytes]]:
        digest = xxhash.xxh3_128()
        wanted = self._frame_size + 2
        text, title, floor = read_start(self._source, wanted, self._first_line)
        line_starts = True
        ended = len(text) < wanted
        while text:
            cut = find_cut(text, self._frame_size, floor)
            if cut < 0 and not ended:
                wanted = max(self._frame_size + 2, len(text) + len(text) // 8 + 1)
                text = read_fully(self._source, wanted, text)
                ended = len(text) < wanted
                continue
            if cut < 0:
                cut = len(text)
            digest.update(memoryview(text)[:cut])
            self.size += cut
            yield Parser(text, cut, title, line_starts), text
            line_starts = text[cut - 1] in b"\r\n"
            text, title, floor = text[cut:], 0, 0
            if not text and not ended:
                text = self._source.read(self._frame_size + 2)
        self.checksum = digest.hexdigest()


def _parse_piece(
    work: Callable[[Frame], Result], piece: tuple[Parser, bytes]
) -> tuple[Parser, bytes, list[Result]]:
    parser, text = piece
    results = []
    while not parser.done:
        start = parser.offset
        layout, bases = parser.parse()
        if not parser.fault:
            results.append(work(Frame(layout, bases, parser.offset - start)))
    return parser, text, results


def _refuse_protein(record: Census, line: int) -> None:
    if record.is_protein():
        raise InvalidInputError(
            f"the record at line {line} is protein, not DNA or RNA; add the nucleotide FASTA (often .fna)"
        )


def _explain(fault: Fault, rest: bytes, line: int) -> Exception:
    if fault == Fault.LONG_LINE:
        return TooLargeError(f"line {line} has over 1 MiB of header, comment or white space; shorten it")
    return InvalidInputError(describe_stray_byte(rest, line))
