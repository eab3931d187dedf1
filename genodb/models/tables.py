"""Gives a result to pandas, Polars, Arrow or a notebook, column by column.

Long tables travel in the format `columns`. Its texts lie as in Arrow.

That format (`application/vnd.genodb.columns`) is a line of names as in TSV, then batches of rows. A batch is
a line of JSON such as `[2, "int", "float", 5]`, then its columns, little-endian and each padded to a multiple
of 8 bytes. That one has 2 rows: of int64, of float64, and of texts, as 3 offsets and 5 bytes of UTF-8.
"""

import json
from collections.abc import Iterable, Iterator
from datetime import datetime
from importlib import import_module
from itertools import pairwise
from types import UnionType
from typing import TYPE_CHECKING, Any, get_args, get_type_hints

from genodb.errors import GenodbError

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

SHOWN_ROWS = 20
Columns = dict[str, tuple[Any, "list[Any] | Batches"]]  # for each name, the type of its cells, and those


class Batches(tuple[Any, ...]):
    """A column that has no object for each cell: arrays of numbers, or pairs of offsets and UTF-8."""


class Tabular:
    """A result that is a table."""

    __slots__ = ()

    def to_arrow(self) -> "pyarrow.Table":
        arrow = _library("pyarrow", "arrow")
        return arrow.table({name: _array(arrow, *column) for name, column in self._columns().items()})

    def to_pandas(self) -> "pandas.DataFrame":
        library = _library("pandas", "pandas")
        columns, frame = self._columns(), {}
        for name, (kind, cells) in columns.items():
            if kind is str and (arrow := _arrow()):
                frame[name] = _array(arrow, kind, cells).to_pandas()
            else:
                exact = kind if kind in (int, float, bool) else None
                if kind is int and isinstance(cells, list) and None in cells:
                    exact = "Int64"
                frame[name] = library.Series(_plain(kind, cells), dtype=exact, copy=False)
        return library.DataFrame(frame, copy=False)  # type: ignore[no-any-return]

    def to_polars(self) -> "polars.DataFrame":
        library = _library("polars", "polars")
        if _arrow():
            return library.from_arrow(self.to_arrow(), rechunk=False)  # type: ignore[no-any-return]
        columns = self._columns().items()
        series = [library.Series(name, _plain(*one), None if one[1] else one[0]) for name, one in columns]
        return library.DataFrame(series)  # type: ignore[no-any-return]

    def _columns(self) -> Columns:
        raise NotImplementedError

    def _repr_html_(self) -> str | None:
        columns = self._columns()
        return as_html(columns, len(next(iter(columns.values()))[1]))


def columns_of(model: type, rows: Iterable[object], without: str = "") -> Columns:
    """For a short reply, whose rows are objects already."""
    listed = list(rows)
    return {
        name: (kind, [getattr(row, name) for row in listed])
        for name, kind in kinds_of(model).items()
        if name not in without.split()
    }


def rows_of(model: Any, columns: Columns) -> list[Any]:
    """The reverse of `columns_of`."""
    rows = zip(*(cells for _, cells in columns.values()), strict=True)
    return [model(**dict(zip(columns, row, strict=True))) for row in rows]


def kinds_of(model: type) -> dict[str, Any]:
    """The type of each field, with None and the choices of a text left out."""
    hints = get_type_hints(model)
    kinds = {name: hints[name] for name in getattr(model, "model_fields", hints)}
    kinds |= {name: get_args(kind)[0] for name, kind in kinds.items() if isinstance(kind, UnionType)}
    return {name: kind if kind in _TYPES else str for name, kind in kinds.items()}


def read_columns(names: list[str], chunks: Iterable[bytes], kinds: dict[str, Any]) -> Columns:
    """`chunks` follow the line of names. `kinds` serves where there is no batch."""
    import numpy as np

    columns: list[list[Any]] = [[] for _ in names]
    types = [kinds.get(name, str) for name in names]
    for rows, sizes, content in _batches(chunks):
        types, at = [{"int": int, "float": float}.get(size, str) for size in sizes], 0
        for column, size, kind in zip(columns, sizes, types, strict=True):
            numbers = np.frombuffer(content, "<f8" if kind is float else "<i8", rows + (kind is str), at)
            column.append((numbers, content[at + numbers.nbytes :][:size]) if kind is str else numbers)
            at += _width(rows, size)
    return {name: (kind, Batches(one)) for name, kind, one in zip(names, types, columns, strict=True)}


def _batches(chunks: Iterable[bytes]) -> Iterator[tuple[int, list[Any], memoryview]]:
    """A batch that comes as one chunk is not copied."""
    held: list[bytes] = []
    lacking = 1
    for chunk in filter(None, chunks):
        held.append(chunk)
        if (lacking := lacking - len(chunk)) > 0:
            continue
        content, at = b"".join(held), 0
        while start := content.find(b"\n", at) + 1:
            rows, *sizes = json.loads(content[at:start])
            end = start + sum(_width(rows, size) for size in sizes)
            if (lacking := end - len(content)) > 0:
                break
            yield rows, sizes, memoryview(content)[start:end]
            at = end
        held = [content[at:]] if at < len(content) else []
    if held:
        raise GenodbError("the table ends within a batch of rows; ask again")


def _width(rows: int, size: int | str) -> int:
    return 8 * rows + (0 if isinstance(size, str) else 8 + size + -size % 8)


def as_html(columns: Columns, total: int | None) -> str:
    """The first rows, with `total` where it is known."""
    from html import escape

    def row(tag: str, cells: Iterable[object]) -> str:
        texts = (", ".join(cell) if isinstance(cell, list) else str(cell) for cell in cells)
        cut = (escape(text if len(text) <= 80 else text[:79] + "…") for text in texts)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in cut) + "</tr>"

    rows = [
        row("td", cells) for cells in zip(*(one[:SHOWN_ROWS] for _, one in columns.values()), strict=True)
    ]
    if total is None and len(rows) == SHOWN_ROWS:
        caption = f"the first {SHOWN_ROWS} rows"
    else:
        caption = f"{len(rows)} of {total or len(rows):,} rows"
    return f"<table><thead>{row('th', columns)}</thead><tbody>{''.join(rows)}</tbody></table><p>{caption}</p>"


_TYPES = {int: "int64", float: "float64", bool: "bool", str: "large_string", datetime: None, list[str]: None}


def _array(arrow: Any, kind: Any, cells: list[Any] | Batches) -> Any:
    others = {datetime: arrow.timestamp("us", "UTC"), list[str]: arrow.list_(arrow.large_string())}
    exact = others.get(kind) or arrow.type_for_alias(_TYPES[kind])
    if not isinstance(cells, Batches):
        return arrow.array(cells, exact)
    if kind is not str:
        return arrow.chunked_array(list(cells), exact)
    buffers = ((len(offsets) - 1, [None, *map(arrow.py_buffer, (offsets, text))]) for offsets, text in cells)
    array = arrow.chunked_array([arrow.Array.from_buffers(exact, *one) for one in buffers], exact)
    array.validate(full=True)
    return array


def _plain(kind: Any, cells: list[Any] | Batches) -> Any:
    """What pandas and Polars take without Arrow."""
    if not isinstance(cells, Batches) or not cells:
        return list(cells)
    if kind is not str:
        return import_module("numpy").concatenate(cells)
    return [
        str(text[start:end], "utf-8") for offsets, text in cells for start, end in pairwise(offsets.tolist())
    ]


def _arrow() -> Any:
    try:
        return import_module("pyarrow")
    except ImportError:
        return None


def _library(name: str, extra: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise ImportError(f"to_{extra}() needs {name}; run `pip install {name}`") from None
