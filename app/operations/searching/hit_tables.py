"""Lays hits and counts out as TSV, BED or JSON Lines."""

from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np

from genodb._app.formats.tables import writing
from genodb._app.formats.tables.writing import Column
from genodb._app.operations.searching.searched import Searched
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers
from genodb._app.search.exact.search import Hits
from genodb.errors import InvalidInputError

TableFormat = Literal["tsv", "bed", "jsonl"]

PLACE_HEADER = ("genome", "sequence", "start", "end", "strand")
# An unnamed query is its own label, up to 1 Mb on each row, so rows are formatted only a few at a time then.
LABEL_BYTES_A_CHUNK = 8 << 20


def hit_columns(hits: Hits, searched: Searched, rows: slice) -> dict[str, Column]:
    numbers = np.arange(*rows.indices(len(hits.genome)))
    return {
        "genome": searched.name_column(hits.genome[rows]),
        "sequence": (hits.sequence, numbers),
        "start": hits.start[rows],
        "end": hits.end[rows],
        "strand": (writing.STRANDS, hits.reverse[rows]),
        **{
            name: (cells, numbers) if isinstance(cells, Strings) else cells[rows]
            for name, cells in hits.details.items()
        },
    }


def in_turn(each: Iterable[Iterable[Hits]]) -> Iterator[Hits]:
    """The hits of one query after another, numbered."""
    for number, batches in enumerate(each):
        for hits in batches:
            hits.query = np.full_like(hits.query, number)
            yield hits


def refuse_bed(rows: str, table_format: TableFormat) -> None:
    if table_format == "bed":
        raise InvalidInputError(f"{rows} have no positions, so they cannot be BED; choose tsv or jsonl")


def hit_table(
    batches: Iterable[Hits],
    queries: Strings,
    searched: Searched,
    table_format: TableFormat,
    details: Iterable[str] = (),
    label: str = "query",
) -> Iterator[bytes]:
    """`details` names those of the hits, and `label` the column of queries."""

    def chunks() -> Iterator[dict[str, Column]]:
        step = _rows_a_chunk(queries)
        for hits in batches:
            for first in range(0, len(hits.genome), step):
                rows = slice(first, first + step)
                yield {label: (queries, hits.query[rows]), **hit_columns(hits, searched, rows)}

    return format_table((label, *PLACE_HEADER, *details), chunks(), table_format)


def count_table(
    counts: Iterable[tuple[Integers, Integers]],
    queries: Strings,
    searched: Searched,
    table_format: TableFormat,
    headings: tuple[str, str],
) -> Iterator[bytes]:
    """`counts` has the genomes and their hits for each query in turn. `headings` name the two."""
    label, counted = headings

    def chunks() -> Iterator[dict[str, Column]]:
        step = _rows_a_chunk(queries)
        for number, (ids, hits) in enumerate(counts):
            for first in range(0, len(ids), step):
                rows = slice(first, first + step)
                yield {
                    label: queries[number],
                    "genome": searched.name_column(ids[rows]),
                    counted: hits[rows],
                }

    return format_table((label, "genome", counted), chunks(), table_format)


def _rows_a_chunk(queries: Strings) -> int:
    return max(1, LABEL_BYTES_A_CHUNK // int(np.diff(queries.offsets).max(initial=1)))


def format_table(
    header: Iterable[str], chunks: Iterable[dict[str, Column]], table_format: TableFormat
) -> Iterator[bytes]:
    # The header waits for the first rows, so that a search that fails at once has written nothing.
    heading = writing.tsv_header(header) if table_format == "tsv" else b""
    for columns in chunks:
        if table_format == "jsonl":
            yield writing.json_lines(columns)
        elif table_format == "bed":
            query, genome, sequence, start, end, strand, *details = columns.values()
            yield writing.tsv_rows([sequence, start, end, query, 0, strand, genome, *details])
        else:
            yield heading + writing.tsv_rows(columns.values())
            heading = b""
    yield heading
