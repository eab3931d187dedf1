"""Reads queries as people keep them: FASTA, one sequence a line, a table, or a primer scheme's BED."""

import re
from collections.abc import Iterable, Iterator
from typing import Literal

from genodb._app.formats.lines import LONGEST_LINE, READ_SIZE, read_lines
from genodb._app.formats.recognise import BINARY, UTF8_MARK, refuse_other_formats
from genodb._app.formats.sequences._cuts import find_header
from genodb._app.formats.sequences.names import decode_text, sequence_name
from genodb._app.formats.sequences.oligos import (
    COMMENT,
    Oligo,
    checked_bases,
    is_bases,
    is_gene_name,
    names_alternate,
    split_name,
)
from genodb._app.formats.streams import Input, Readable
from genodb._app.formats.tables.workbooks import is_workbook
from genodb.errors import InvalidInputError, TooLargeError

NARROWEST_WRAP = 50
_HEADING = re.compile(r"(?i)(?:sg|g|cr|c|m)?[DR]NAs?|k-?mers?")


def layout_of(source: Input) -> Literal["fasta", "lines", "table"]:
    """By its start. The first two are read as they are needed, and a table all at once."""
    start = source.peek(READ_SIZE)
    if is_workbook(start):
        return "table"
    refuse_other_formats(start)
    if find_header(start, 0, True)[1] >= 0:
        return "fasta"
    texts = map(decode_text, start.removeprefix(UTF8_MARK).splitlines()[:1000])
    lines = [
        line for text in texts if (line := COMMENT.sub("", text).strip().strip("\x1a")) and line[0] != "#"
    ]
    lines = [line for line in lines if not re.search(BINARY, line.encode())]  # Their turn will refuse them.
    return "lines" if all(map(_is_bare, lines)) and not names_alternate(lines) else "table"


def read_oligos(source: Input, warnings: list[str]) -> Iterator[Oligo]:
    """Each is checked, but for those of a BED file that have only a place."""
    layout = layout_of(source)
    if layout != "table":
        return read_fasta(source) if layout == "fasta" else _read_bare(source)
    from genodb._app.formats.tables.oligo_tables import OligoTable
    from genodb._app.formats.tables.sheets import read_table

    return iter(read_table(source, lambda grid: OligoTable(grid).oligos(), warnings))


def read_queries(raw: Readable) -> Iterator[tuple[str, str]]:
    """(name, sequence) pairs. A sequence without a name is its own."""
    return ((one.name or one.sequence, one.sequence) for one in read_oligos(Input(raw), []))


def unwrapped(oligos: list[Oligo]) -> list[Oligo]:
    """Lines that are one pasted sequence, as that: bare and of one width, or numbered as in GenBank."""
    sizes = [len(one.sequence) for one in oligos]
    width, names = sizes[0], [one.name for one in oligos]
    if len(sizes) < 2 or width < NARROWEST_WRAP or set(sizes[:-1]) != {width} or sizes[-1] > width:
        return oligos
    if any(names) and names != [str(1 + width * row) for row in range(len(names))]:
        return oligos
    return [Oligo(oligos[0].line, None, "".join(one.sequence for one in oligos))]


def read_fasta(source: Input) -> Iterator[Oligo]:
    header, header_line, size = None, 0, 0
    parts: list[str] = []
    for number, line in read_lines(source):
        if line.startswith(">"):
            if header is not None:
                yield _record(header, header_line, parts)
            header, header_line, size, parts = line[1:], number, 0, []
        elif line.startswith("#") or not (letters := "".join(line.partition(";")[0].split())):
            continue
        elif header is not None:
            parts.append(letters)
            size += len(letters)
            if size > LONGEST_LINE:
                raise TooLargeError(f"the query at line {header_line} is over 1 Mb; search a part of it")
        elif re.fullmatch("(?i)[ACGTUN]+", letters):
            raise InvalidInputError(f"line {number} is sequence with no header; put `>name` before it")
    if header is None:
        raise InvalidInputError("the file of queries is empty; check the step that made it")
    yield _record(header, header_line, parts)


def _record(header: str, line: int, parts: Iterable[str]) -> Oligo:
    name = sequence_name(header.encode())
    return Oligo(line, name, checked_bases("".join(parts), line, name), group=header.strip())


def _is_bare(line: str) -> bool:
    """Whether it is bases and nothing else."""
    if "\t" in line or not is_bases(line) or is_gene_name(line) or _HEADING.fullmatch(line):
        return False
    try:
        return line.isalpha() or split_name(line, None)[::2] == ("", "")
    except InvalidInputError:  # The other lines may settle it.
        return False


def _read_bare(source: Input) -> Iterator[Oligo]:
    found = False
    for number, line in read_lines(source):
        if line.startswith("#") or not (line := line if line.isalpha() else COMMENT.sub("", line).strip()):
            continue
        bases = checked_bases(line, number, None)
        if number > 1 and (len(line) < 6 or not line.isalpha()) and not _is_bare(line):
            raise InvalidInputError(
                f"line {number} has a name, but the lines above it have none; name all or none"
            )
        found = True
        yield Oligo(number, None, bases)
    if not found:
        raise InvalidInputError("the file of queries is empty; check the step that made it")
