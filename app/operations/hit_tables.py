"""Lays hits and counts out as TSV, BED or JSON Lines."""

from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np

from app.formats import tables
from app.formats._strings import Strings
from app.formats.arrays import Integers
from app.formats.tables import Column
from app.operations.coverage import Coverage
from app.search.search import Hits

TableFormat = Literal["tsv", "bed", "jsonl"]

HIT_HEADER = ("query", "genome", "sequence", "start", "end", "strand")
COUNT_HEADER = ("query", "genome", "hits")
# An unnamed query is its own label, up to 1 Mb on each row, so rows are formatted only a few at a time then.
LABEL_BYTES_A_CHUNK = 8 << 20


def hit_columns(hits: Hits, coverage: Coverage, rows: slice) -> dict[str, Column]:
    return {
        "genome": coverage.name_column(hits.genome[rows]),
        "sequence": (hits.sequence, np.arange(*rows.indices(len(hits.genome)))),
        "start": hits.start[rows],
        "end": hits.end[rows],
        "strand": (tables.STRANDS, hits.reverse[rows]),
    }


def hit_table(
    batches: Iterable[Hits], queries: Strings, coverage: Coverage, table_format: TableFormat
) -> Iterator[bytes]:
    def chunks() -> Iterator[dict[str, Column]]:
        step = _rows_a_chunk(queries)
        for hits in batches:
            for first in range(0, len(hits.genome), step):
                rows = slice(first, first + step)
                yield {"query": (queries, hits.query[rows]), **hit_columns(hits, coverage, rows)}

    return _format(HIT_HEADER, chunks(), table_format)


def count_table(
    counts: Iterable[tuple[Integers, Integers]],
    queries: Strings,
    coverage: Coverage,
    table_format: TableFormat,
) -> Iterator[bytes]:
    """`counts` has the genomes and their hits for each query in turn."""

    def chunks() -> Iterator[dict[str, Column]]:
        step = _rows_a_chunk(queries)
        for number, (ids, hits) in enumerate(counts):
            for first in range(0, len(ids), step):
                rows = slice(first, first + step)
                yield {
                    "query": queries[number],
                    "genome": coverage.name_column(ids[rows]),
                    "hits": hits[rows],
                }

    return _format(COUNT_HEADER, chunks(), table_format)


def _rows_a_chunk(queries: Strings) -> int:
    return max(1, LABEL_BYTES_A_CHUNK // int(np.diff(queries.offsets).max(initial=1)))


def _format(
    header: Iterable[str], chunks: Iterable[dict[str, Column]], table_format: TableFormat
) -> Iterator[bytes]:
    # The header waits for the first rows, so that a search that fails at once has written nothing.
    heading = tables.tsv_header(header) if table_format == "tsv" else b""
    for columns in chunks:
        if table_format == "jsonl":
            yield tables.json_lines(columns)
        elif table_format == "bed":
            bed = (
                columns["sequence"],
                columns["start"],
                columns["end"],
                columns["query"],
                0,
                columns["strand"],
            )
            yield tables.tsv_rows([*bed, columns["genome"]])
        else:
            yield heading + tables.tsv_rows(columns.values())
            heading = b""
    yield heading
