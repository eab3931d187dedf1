"""Splits a FASTA stream into its records, each of which reads as a file of its own."""

import re
from collections.abc import Iterator

from genodb._app.formats.recognise import read_start
from genodb._app.formats.sequences._cuts import LINE_LIMIT, count_lines, find_header
from genodb._app.formats.sequences.names import record_name
from genodb._app.formats.streams import Readable, read_fully

READ_SIZE = 1 << 20
LARGEST_HELD = 8 << 20
HEADER = re.compile(rb">([^\r\n]{0,%d})" % LINE_LIMIT)


class _Splitter:
    """Hands out the text up to the next header, and then stands at that header's line."""

    def __init__(self, source: Readable, read_size: int) -> None:
        self._source = source
        self._read_size = read_size
        self.line: int = getattr(source, "line", 1)
        self._text, _, self._search_from = read_start(source, read_size, self.line)
        self._start = 0
        self._ended = False
        self.mark = self._search_from  # of the `>` in the next record's text, or -1 after the last

    def take(self) -> tuple[bytes, bool]:
        """More of the current record, and whether that is the last of it."""
        end, mark = find_header(self._text, self._search_from, False)
        if mark < 0 and self._ended:
            end = len(self._text)
        piece = self._text[self._start : end]
        self.line += count_lines(piece)
        if mark >= 0 or self._ended:
            self._start, self._search_from = end, mark
            self.mark = mark - end if mark >= 0 else -1
            return piece, True
        rest = self._text[end:]
        self._text = read_fully(self._source, len(rest) + self._read_size, rest)
        self._ended = len(self._text) < len(rest) + self._read_size
        self._start = self._search_from = 0
        return piece, False


class Record:
    """A record's text, which starts on line `line` of the file.

    `size` is None if the record was too large to hold. It must then be read before the next is taken.
    """

    def __init__(self, splitter: _Splitter, largest_held: int, shared_words: frozenset[str]) -> None:
        self.line = splitter.line
        mark = splitter.mark
        pieces: list[bytes] = []
        size, whole = 0, False
        while not whole and size <= mark + largest_held:
            piece, whole = splitter.take()
            pieces.append(piece)
            size += len(piece)
        self._text = b"".join(pieces)
        self._offset = 0
        self._splitter = None if whole else splitter
        self._passed = False
        self.size = size if whole else None
        header = HEADER.match(self._text, mark)
        self.name = record_name(header[1] if header else b"", shared_words)

    def read(self, size: int, /) -> bytes:
        if self._passed:
            raise RuntimeError("a large record must be read before the next is taken")
        while self._offset == len(self._text) and self._splitter:
            self._text, whole = self._splitter.take()
            self._offset = 0
            if whole:
                self._splitter = None
        piece = self._text[self._offset : self._offset + size]
        self._offset += len(piece)
        return piece

    def _pass_over(self) -> None:
        while self._splitter:
            self._passed = True
            if self._splitter.take()[1]:
                self._splitter = None


def split_records(
    source: Readable,
    read_size: int = READ_SIZE,
    largest_held: int = LARGEST_HELD,
    shared_words: frozenset[str] = frozenset(),
) -> Iterator[Record]:
    """The records' texts together are the whole input: a title goes with the first."""
    splitter = _Splitter(source, read_size)
    while splitter.mark >= 0:
        record = Record(splitter, largest_held, shared_words)
        yield record
        record._pass_over()


def headers_of(source: Readable) -> Iterator[bytes]:
    """Each without its `>`. It is several times as quick as splitting."""
    text, line_starts, ended = b"", True, False
    while not ended:
        wanted = len(text) + READ_SIZE
        text = read_fully(source, wanted, text)
        start, ended = 0, len(text) < wanted
        while True:
            line, mark = find_header(text, start, line_starts)
            header = HEADER.match(text, mark) if mark >= 0 else None
            if header is None or (header.end() == len(text) and not ended):
                text, line_starts = text[line:], header is not None
                break
            yield header[1]
            start, line_starts = header.end(), False
