"""Reads a file of queries. The command uses this with a server too, so it opens no archive."""

from collections.abc import Iterator

from app.formats.streams import Readable

NamedQuery = tuple[str | None, str]  # the name, if it has one, and the sequence


def read_queries(source: Readable) -> Iterator[NamedQuery]:
    """FASTA, or one sequence a line; compressed or not."""
    raise NotImplementedError
