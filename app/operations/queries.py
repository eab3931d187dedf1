"""Reads a file of queries. The command uses this with a server too, so it opens no archive."""

from collections.abc import Iterator

from app.formats.lines import read_lines
from app.formats.names import sequence_name
from app.formats.streams import Input, Readable
from genodb.errors import InvalidInputError, TooLargeError

NamedQuery = tuple[str | None, str]  # the name, if it has one, and the sequence

_LONGEST_RECORD = 4 << 20  # well past the longest query, so that a genome given by mistake is not loaded


def read_queries(source: Readable) -> Iterator[NamedQuery]:
    """FASTA, or one sequence a line; compressed or not. Lines that start with `;` or `#` are comments."""
    name: str | None = None
    lines: list[str] = []
    size, found = 0, False
    for number, line in read_lines(Input(source)):
        if line.startswith((";", "#")):
            continue
        if line.startswith("@") and not found:
            raise InvalidInputError(
                f"the queries are FASTQ (line {number}); convert them, as with `seqkit fq2fa`"
            )
        found = True
        if line.startswith(">"):
            if name is not None:
                yield name, "".join(lines)
            name, lines, size = sequence_name(line[1:].encode()), [], 0
        elif name is None:
            yield None, line
        else:
            lines.append(line)
            size += len(line)
            if size > _LONGEST_RECORD:
                raise TooLargeError(f"query {name!r} is over 1 Mb long; search for a part of it")
    if name is not None:
        yield name, "".join(lines)
    if not found:
        raise InvalidInputError("the file of queries is empty; check the step that made it")
