"""Queries as operations take them. The command uses this with a server too, so it opens no archive."""

from app.formats.queries import read_queries

__all__ = ["NamedQuery", "read_queries"]

NamedQuery = tuple[str | None, str]  # the name, if it has one, and the sequence
