"""Reads a file of queries: FASTA, or one sequence a line."""

import re
from collections.abc import Iterator

from genodb._app.formats.lines import LONGEST_LINE, READ_SIZE, read_lines
from genodb._app.formats.recognise import refuse_other_formats
from genodb._app.formats.sequences._cuts import find_header
from genodb._app.formats.sequences.names import sequence_name
from genodb._app.formats.streams import Input, Readable
from genodb.errors import InvalidInputError, TooLargeError


def read_queries(raw: Readable) -> Iterator[tuple[str, str]]:
    """(name, sequence) pairs, lazily and unchecked. A sequence without a header is its own name."""
    source = Input(raw)
    start = source.peek(READ_SIZE)
    refuse_other_formats(start)
    is_fasta = find_header(start, 0, True)[1] >= 0
    name, name_line, size = None, 0, 0
    parts: list[str] = []
    found = False
    for number, line in read_lines(source):
        if line.startswith(">"):
            if name is not None:
                yield _finish(name, name_line, parts)
            name, name_line, size, parts = sequence_name(line[1:].encode()), number, 0, []
        elif line.startswith("#") or not (letters := "".join(line.partition(";")[0].split())):
            continue
        elif name is not None:
            parts.append(letters)
            size += len(letters)
            if size > LONGEST_LINE:
                raise TooLargeError(f"the query {name} at line {name_line} is over 1 Mb; search a part of it")
        elif not is_fasta:
            found = True
            yield letters, letters
        elif re.fullmatch("(?i)[ACGTUN]+", letters):
            raise InvalidInputError(f"line {number} is sequence with no header; put `>name` before it")
    if name is not None:
        yield _finish(name, name_line, parts)
    elif not found:
        raise InvalidInputError("the file of queries is empty; check the step that made it")


def _finish(name: str, line: int, parts: list[str]) -> tuple[str, str]:
    if not parts:
        raise InvalidInputError(f"the query {name} at line {line} has no sequence; give it one or remove it")
    return name, "".join(parts)
