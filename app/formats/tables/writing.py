"""Columns as TSV, CSV, BED or JSON in UTF-8, or in the format `columns` of `genodb.models.tables`.

A column is an array of int64 or float64, Strings, a pair (Strings, which of them each row has), or a
constant, which not all may be. None is an empty cell, null, or in `columns` an empty text or -1.
Flags are `true` and `false`, or in `columns` 1 and 0.
In TSV, control characters are escaped as in JSON, and nothing else is.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genodb._app.formats.tables._writing import escape, format_rows
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers
from genodb.models.requests import WITHOUT_HEADING

Varying = Integers | Strings | tuple[Strings, Integers]
Column = Varying | NDArray[np.float64] | NDArray[np.bool_] | str | int | None

STRANDS = Strings.of("+-")  # `(STRANDS, reverse)` is a column


class Rows:
    """Some rows of a table, as columns by name."""

    def __init__(self, count: int, columns: Mapping[str, Column]) -> None:
        self._count, self.columns = count, columns

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, rows: slice) -> "Rows":
        span = range(self._count)[rows]

        def part(column: Column) -> Column:
            if isinstance(column, Strings):
                return column, np.arange(span.start, span.stop)
            if isinstance(column, tuple):
                return column[0], column[1][rows]
            return column if column is None or isinstance(column, str | int) else column[rows]

        if len(span) == self._count:
            return self
        return Rows(len(span), {name: part(column) for name, column in self.columns.items()})

    def whole_columns(self) -> Iterator[Strings | NDArray[np.int64 | np.float64 | np.bool_]]:
        """With a cell for each row."""
        for name, column in self.columns.items():
            if column is None:
                column = -1 if name in ("start", "end") else ""
            if isinstance(column, str):
                column = Strings.of([column]), np.zeros(self._count, np.int64)
            if isinstance(column, tuple):
                yield column[0].take(column[1])
            else:
                yield np.full(self._count, column) if isinstance(column, int) else column


def write_table(names: Iterable[str] | None, batches: Iterable[Rows], layout: str) -> Iterator[bytes]:
    """`layout` is a table's format, or `sheet` for TSV as `write_sheet` guards it, as it does `csv`.

    BED takes its first six columns for a query, a genome, a sequence, a start, an end and a strand.
    PAF's columns after the twelfth are named by their tags, and FASTA's by what comes before each.
    Without `names`, the rows go on from earlier ones, and have no heading.
    """
    delimiter = "," if layout == "csv" else "\t"
    heading = b"" if names is None or layout in WITHOUT_HEADING else tsv_header(names)
    if layout in ("sheet", "csv"):
        from genodb._app.formats.tables.sheets import write_sheet

        heading = write_sheet([] if names is None else [names], delimiter)
    for rows in batches:
        if layout == "jsonl":
            yield json_lines(rows.columns)
        elif layout == "bed":
            query, genome, sequence, start, end, strand, *details = rows.columns.values()
            yield tsv_rows([sequence, start, end, query, 0, strand, genome, *details])
        elif layout == "paf":
            yield _labelled_rows([""] + ["\t"] * 11 + ["\t" + tag for tag in list(rows.columns)[12:]], rows)
        elif layout == "fasta":
            yield _labelled_rows(rows.columns, rows)
        elif layout == "columns":
            yield from filter(None, [heading, _batch(rows)])
        elif layout == "csv":
            yield heading + _csv_rows(rows)
        elif layout == "sheet":
            cells = zip(*(map(str, one.tolist()) for one in rows.whole_columns()), strict=True)
            yield heading + write_sheet(cells)
        else:
            yield heading + tsv_rows(rows.columns.values())
        heading = b""
    yield heading


def _csv_rows(rows: Rows) -> bytes:
    from genodb._app.formats.tables.sheets import csv_cell

    pieces, varying = [b""], []
    for name, column in rows.columns.items():
        if column is None or isinstance(column, str | int):
            text = "" if column is None else str(column)
            pieces[-1] += (text if name.endswith("strand") else csv_cell(text)).encode() + b","
            continue
        if isinstance(column, Strings):
            column = column, np.arange(len(rows))
        if isinstance(column, tuple) and not name.endswith("strand"):
            texts, which = column
            if len(texts) > len(which):
                texts, which = texts.take(which), np.arange(len(which))
            if not _is_plain(texts):
                texts = Strings.of(map(csv_cell, texts.tolist()))
            column = texts, which
        varying.append(_spelt(column))
        pieces.append(b",")
    pieces[-1] = pieces[-1][:-1] + b"\n"
    return format_rows(pieces, varying, False, verbatim=True)


def _is_plain(texts: Strings) -> bool:
    """Whether none can need quotes or be a formula."""
    content = texts.data[texts.offsets[0] : texts.offsets[-1]].tobytes()
    firsts = texts.data[texts.offsets[:-1][np.diff(texts.offsets) > 0]].tobytes()
    return not (any(byte in content for byte in b'",;\t\r\n') or any(byte in firsts for byte in b"'=+-@"))


def _labelled_rows(labels: Iterable[str], rows: Rows) -> bytes:
    pieces = [*(label.encode() for label in labels), b"\n"]
    return format_rows(pieces, [_spelt(column) for column in rows.columns.values()], False)


def _batch(rows: Rows) -> bytes:
    sizes: list[int | str] = [len(rows)]
    parts: list[Any] = []
    for column in rows.whole_columns():
        if isinstance(column, Strings):
            sizes.append(size := int(column.offsets[-1]))
            parts += [np.ascontiguousarray(column.offsets), column.data[:size], bytes(-size % 8)]
        else:
            sizes.append("float" if column.dtype.kind == "f" else "int")
            parts.append(np.ascontiguousarray(column, "<f8" if column.dtype.kind == "f" else "<i8"))
    line = json.dumps(sizes).encode()
    return b"".join([line, b" " * (7 - len(line) % 8), b"\n", *parts])


def tsv_header(names: Iterable[str]) -> bytes:
    return b"\t".join(escape(name.encode(), False) for name in names) + b"\n"


def tsv_rows(columns: Iterable[Column]) -> bytes:
    """BED is these rows without a header."""
    pieces, varying = [b""], []
    for column in columns:
        if column is None:
            pieces[-1] += b"\t"
        elif isinstance(column, (str, int)):
            pieces[-1] += escape(str(column).encode(), False) + b"\t"
        else:
            varying.append(_spelt(column))
            pieces.append(b"\t")
    pieces[-1] = pieces[-1][:-1] + b"\n"
    return format_rows(pieces, varying, False)


def json_lines(columns: Mapping[str, Column]) -> bytes:
    """An object on each line."""
    return format_rows(*_objects(columns, b"\n"), True)


def json_array(columns: Mapping[str, Column]) -> bytes:
    """An array of objects."""
    return format_rows(*_objects(columns, b","), True, b"[", b"]")


def json_object(names: Strings | tuple[Strings, Integers], numbers: Integers) -> bytes:
    """One object, from each name to its number."""
    return format_rows([b'"', b'":', b","], [names, numbers], True, b"{", b"}")


def _objects(columns: Mapping[str, Column], separator: bytes) -> tuple[list[bytes], list[Varying]]:
    pieces, varying = [b"{"], []
    for name, column in columns.items():
        quote = b'"' if isinstance(column, (str, Strings, tuple)) else b""
        pieces[-1] += b'"%b":%b' % (escape(name.encode(), True), quote)
        if column is None:
            pieces[-1] += b"null,"
        elif isinstance(column, (str, int)):
            pieces[-1] += escape(str(column).encode(), True) + quote + b","
        else:
            varying.append(_spelt(column))
            pieces.append(quote + b",")
    pieces[-1] = pieces[-1][:-1] + b"}" + separator
    return pieces, varying


def _spelt(column: Any) -> Varying:
    """The kernel writes no fractions, since only short tables have them."""
    if isinstance(column, np.ndarray) and column.dtype.kind == "b":
        return Strings.of(["false", "true"]), column.astype(np.int64)
    is_float = isinstance(column, np.ndarray) and column.dtype.kind == "f"
    return Strings.of(map(str, column.tolist())) if is_float else column
