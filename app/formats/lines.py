"""Reads small text files, such as BED and lists of queries, a line at a time."""

import re
from collections.abc import Iterator

from genodb._app.formats.recognise import BINARY, UTF8_MARK
from genodb._app.formats.sequences.names import decode_text
from genodb._app.formats.streams import Input, read_fully
from genodb.errors import InvalidInputError, TooLargeError

READ_SIZE = 1 << 16
LONGEST_LINE = 4 << 20


def read_lines(source: Input) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, trimmed, with its number."""
    number, rest, ended = 0, b"", False
    while not ended:
        wanted = 2 * len(rest) + READ_SIZE
        text = read_fully(source, wanted, rest)
        ended = len(text) < wanted
        lines = text.splitlines(keepends=True)
        rest = b"" if ended else lines.pop()  # it may be cut short, even inside a CRLF
        suspect = re.search(BINARY, text.replace(b"\x01", b" "))  # NCBI's headers hold Ctrl-A
        for line in lines:
            number += 1
            _check_length(line, number)
            if suspect and re.search(BINARY, line.replace(b"\x01", b" ")):
                raise InvalidInputError(f"line {number} holds binary data; give a plain text file")
            if trimmed := decode_text(line.removeprefix(UTF8_MARK)).strip().strip("\x1a"):
                yield number, trimmed
        _check_length(rest, number + 1)


def _check_length(line: bytes, number: int) -> None:
    if len(line) > LONGEST_LINE:
        raise TooLargeError(f"line {number} is over 4 MiB long; check that this is the right file")
