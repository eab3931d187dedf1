"""Finds sequences. Replies are bytes, since hits never become Python objects."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from app.operations.archive import Archive
from app.operations.control import Deadline
from app.operations.queries import NamedQuery
from app.operations.selection import EVERYTHING, Selection

TableFormat = Literal["tsv", "bed", "jsonl"]


@dataclass(frozen=True)
class SearchOptions:
    selection: Selection = EVERYTHING
    strand: Literal["both", "forward", "reverse"] = "both"
    mismatches: int = 0
    allow_partial: bool = False


@dataclass(frozen=True)
class Table:
    """Rows as they are found. `skipped` names the damaged genomes that `allow_partial` left out."""

    chunks: Iterator[bytes]
    skipped: list[str]


def search_page(
    archive: Archive,
    sequence: str,
    options: SearchOptions,
    *,
    limit: int = 1000,
    cursor: str | None = None,
    explain: bool = False,
    deadline: Deadline | None = None,
) -> bytes:
    """The JSON of a `genodb.models.SearchPage`."""
    raise NotImplementedError


def search_counts(
    archive: Archive, sequence: str, options: SearchOptions, *, deadline: Deadline | None = None
) -> bytes:
    """The JSON of a `genodb.models.Counts`."""
    raise NotImplementedError


def search_table(
    archive: Archive,
    queries: Iterable[NamedQuery],
    options: SearchOptions,
    *,
    table_format: TableFormat = "tsv",
    count: bool = False,
    deadline: Deadline | None = None,
) -> Table:
    """Every hit of every query, or with `count` the rows `query genome hits`."""
    raise NotImplementedError
