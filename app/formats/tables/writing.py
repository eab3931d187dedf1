"""Columns as TSV, BED or JSON, in UTF-8.

A column is an int64 array, Strings, a pair (Strings, which of them each row has), or a constant.
At least one must not be a constant. In TSV, control characters are escaped as in JSON, and nothing else is.
"""

from collections.abc import Iterable, Mapping

from genodb._app.formats.tables._writing import escape, format_rows
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers

Varying = Integers | Strings | tuple[Strings, Integers]
Column = Varying | str | int

STRANDS = Strings.of("+-")  # `(STRANDS, reverse)` is a column


def tsv_header(names: Iterable[str]) -> bytes:
    return b"\t".join(escape(name.encode(), False) for name in names) + b"\n"


def tsv_rows(columns: Iterable[Column]) -> bytes:
    """BED is these rows without a header."""
    pieces, varying = [b""], []
    for column in columns:
        if isinstance(column, (str, int)):
            pieces[-1] += escape(str(column).encode(), False) + b"\t"
        else:
            varying.append(column)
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
        if isinstance(column, (str, int)):
            pieces[-1] += escape(str(column).encode(), True) + quote + b","
        else:
            varying.append(column)
            pieces.append(quote + b",")
    pieces[-1] = pieces[-1][:-1] + b"}" + separator
    return pieces, varying
