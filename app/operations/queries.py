"""Queries as operations take them. The command uses this with a server too, so it opens no archive."""

from app.formats.primers import NamedPair, read_pairs
from app.formats.queries import read_queries

__all__ = ["NamedPair", "NamedQuery", "read_pairs", "read_queries"]

NamedQuery = tuple[str | None, str]  # the name, if it has one, and the sequence
