"""Tables as spreadsheets save them, and as they can safely open them."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple, TypeVar

from genodb._app.formats.recognise import BINARY, UTF8_MARK
from genodb._app.formats.sequences.names import decode_text
from genodb._app.formats.streams import Input, Readable
from genodb._app.formats.tables.values import DateOrder, DecimalMark, Numbers, as_number, standard_dates
from genodb._app.formats.tables.workbooks import is_workbook, read_workbook
from genodb.errors import InvalidInputError, TooLargeError

# A table is held as Python objects, at many times its size.
LARGEST_TABLE = 256 << 20
MOST_LINES = 2_000_000
DELIMITERS = "\t,;|"
_ROWS_TRIED = 50
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')  # how some programs keep a spreadsheet off leading zeros
_TERMINAL_CODES = re.compile(r"\x1b\[[0-9;]*m|[\x1b\x7f-\x9f]")
_INVISIBLE = "\ufeff\u200b\x1a"

Row = tuple[int, list[str]]  # its line, and its cells
Found = TypeVar("Found")


class NoSuchTableError(InvalidInputError):
    """These rows are not what is sought, but another sheet's may be."""


class Grid(NamedTuple):
    rows: list[Row]  # those that hold anything
    delimiter: str  # empty for a workbook
    warnings: list[str]


@dataclass
class Sheet:
    columns: list[str]
    rows: list[list[str]]  # each as long as `columns`
    lines: list[int]
    delimiter: str

    def standardise(
        self, columns: Iterable[int], date_order: DateOrder | None, decimal: DecimalMark | None = None
    ) -> list[str]:
        """Respell dates as ISO 8601, and numbers without grouping or a decimal comma. Gives warnings."""
        cells: dict[int, dict[str, int]] = {column: {} for column in columns}  # each value's first line
        for column, lines in cells.items():
            for line, row in zip(self.lines, self.rows, strict=True):
                lines.setdefault(row[column], line)
        numbers = {column: Numbers(self.columns[column], lines) for column, lines in cells.items()}
        marks = {mark for one in numbers.values() for mark in one.marks}
        warnings = []
        for column, lines in cells.items():
            spellings = standard_dates(self.columns[column], lines, date_order)
            spellings = spellings or numbers[column].standard(self.delimiter, marks, decimal)
            if changed := [value for value, spelling in spellings.items() if value != spelling]:
                name = self.columns[column]
                warnings.append(f"the column {name!r} was respelled: {changed[0]} is {spellings[changed[0]]}")
                for row in self.rows:
                    row[column] = spellings.get(row[column], row[column])
        return warnings


def read_table(
    raw: Readable, read: Callable[[Grid], Found], warnings: list[str], encoding: str | None = None
) -> Found:
    """What `read` makes of CSV or TSV, or of the first sheet of a workbook that it does not refuse."""
    content = b"".join(iter(partial(Input(raw, LARGEST_TABLE).read, 1 << 20), b""))
    grids = _workbook_grids(content) if is_workbook(content) else {"": _text_grid(content, encoding)}
    refusals: list[tuple[int, str, InvalidInputError]] = []
    for name, grid in grids.items():
        try:
            found = read(grid) if grid.rows else None
        except NoSuchTableError as error:
            refusals.append((len(grid.rows), name, error))
            continue
        except InvalidInputError as error:
            refusals = [(0, name, error)]
            break
        if found is not None:
            warnings += grid.warnings
            if others := [repr(other) for other in grids if other != name and grids[other].rows]:
                warnings.append(
                    f"the sheet {name!r} was read, and not {', '.join(others[:10])}; "
                    "to read another, move it to the front"
                )
            return found
    if not refusals:
        raise InvalidInputError("the table is empty; check the step that made it")
    _, name, refusal = max(refusals, key=lambda one: one[0])
    raise InvalidInputError(f"in the sheet {name!r}, {refusal}" if name else str(refusal))


def _text_grid(content: bytes, encoding: str | None) -> Grid:
    warnings: list[str] = []
    text = _decode(content, encoding, warnings)
    if max(text.count("\n"), text.count("\r")) > MOST_LINES:
        raise TooLargeError(f"the table has over {MOST_LINES:,} lines; split it")
    hint = re.match(r'"?sep=([^"\r\n ])"?(?=[\r\n])', text)
    text = text[hint.end() :] if hint else text
    delimiter = hint[1] if hint else max(DELIMITERS, key=partial(_regularity, text))
    return Grid(list(_rows(text, delimiter)), delimiter, warnings)


def _workbook_grids(content: bytes) -> dict[str, Grid]:
    grids = {}
    for name, rows in read_workbook(content).items():
        cleaned = ((line, list(map(_clean, cells))) for line, cells in rows)
        grids[name] = Grid([row for row in cleaned if any(row[1])], "", [])
    return grids


def as_sheet(grid: Grid) -> Sheet:
    """A table with a row of headings, which may have a title above it."""
    rows, delimiter, _ = grid
    first = _find_headings(rows)
    headings, rows = rows[first][1], [row for row in rows[first + 1 :] if row[1] != rows[first][1]]
    if rows and all(len(cells) == len(headings) + 1 for _, cells in rows) and any(row[1][-1] for row in rows):
        headings = ["", *headings]  # R writes no heading for the names of rows.
    headings[0] = headings[0].removeprefix("#").strip()
    for line, cells in rows:
        if any(cells[len(headings) :]):
            raise NoSuchTableError(
                f"line {line} has {len(cells)} cells, but there are {len(headings)} headings; "
                f"put quotes around a cell that holds {delimiter!r}"
            )
        cells += [""] * (len(headings) - len(cells))
    used = [number for number, name in enumerate(headings) if name or any(row[1][number] for row in rows)]
    columns = [" ".join(headings[number].split()) or f"column{number + 1}" for number in used]
    if len(columns) < 2 or not rows:
        raise NoSuchTableError(
            "the table needs a row of headings, then rows with a genome's name and at least one more cell, "
            "with tabs, commas or semicolons between them"
        )
    if twice := [name for name, count in Counter(columns).items() if count > 1]:
        raise NoSuchTableError(f"two columns have the heading {twice[0]!r}; rename one")
    cells_used = [[cells[number] for number in used] for _, cells in rows]
    return Sheet(columns, cells_used, [line for line, _ in rows], delimiter)


def write_sheet(rows: Iterable[Iterable[str]], delimiter: str = "\t") -> bytes:
    """A cell that a spreadsheet would run as a formula gets a `'` before it, which reading drops."""
    if delimiter == ",":
        return "".join(",".join(map(csv_cell, row)) + "\n" for row in rows).encode()
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows([f"'{cell}" if _is_formula(cell) else cell for cell in row] for row in rows)
    return text.getvalue().encode()


def csv_cell(text: str) -> str:
    """Guarded as in `write_sheet`, and quoted also where another country's spreadsheet would cut it."""
    text = f"'{text}" if _is_formula(text) else text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _is_formula(cell: str) -> bool:
    return _FORMULA.match(cell) is not None and as_number(cell) is None


def _decode(content: bytes, encoding: str | None, warnings: list[str]) -> str:
    if re.search(BINARY, content):
        raise InvalidInputError("this is binary data, not a table; give CSV, TSV, xlsx or ods")
    if content.startswith((b">", b"##fileformat=VCF")):
        raise InvalidInputError("this is FASTA or VCF, not a table; store it with `genodb add`")
    try:
        return content.removeprefix(UTF8_MARK).decode(codecs.lookup(encoding or "utf-8").name)
    except LookupError:
        raise InvalidInputError(f"no text encoding is named {encoding!r}; try cp1252 or mac-roman") from None
    except UnicodeError as error:
        if encoding or not isinstance(error, UnicodeDecodeError):
            raise InvalidInputError(f"the table is not {encoding} text; give another --encoding") from None
        line = len(content[: error.start + 1].splitlines())
        word = re.split(rb"[\t,;|\r\n]", content[error.start : error.start + 20])[0].decode(
            "cp1252", "replace"
        )
    warnings.append(
        f"the table is not UTF-8, so it was read as Windows-1252, and line {line} has {word!r}; "
        "if that is wrong, save it as UTF-8, or give `metadata import` an --encoding"
    )
    # Rows pasted together from two files may each have an encoding of their own.
    return "".join(map(decode_text, re.split(rb"([\t,;\r\n])", content.removeprefix(UTF8_MARK))))


def _rows(text: str, delimiter: str) -> Iterable[Row]:
    """Those that have something in them. In TSV, a quote that does not enclose a cell is just a character."""
    enclosed = r'(?<![^\t\r\n])(?!"(?:[^"]|"")*+"(?![^\t\r\n]))"'
    plain = delimiter == "\t" and re.search(enclosed, text) is not None
    reader = csv.reader(
        io.StringIO(text, newline=None),
        delimiter=delimiter,
        skipinitialspace=True,
        quoting=csv.QUOTE_NONE if plain else csv.QUOTE_MINIMAL,
    )
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and text.count('"') % 2:
                raise InvalidInputError(
                    f"line {line} opens a quote that does not close there; close or remove it"
                )
            if any(cells := list(map(_clean, row))):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InvalidInputError(f"line {line} has a cell of over 128 kB; check its quotes") from None


def _clean(cell: str) -> str:
    cell = cell.strip().strip(_INVISIBLE).strip()
    if not cell.isprintable():
        cell = _TERMINAL_CODES.sub("", cell)
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.replace("\u00a0", " "))
    if cell.startswith("'") and _is_formula(cell[1:]):
        return cell[1:]
    return kept[1] if cell.startswith("=") and (kept := _KEPT_AS_TEXT.fullmatch(cell)) else cell


def _regularity(text: str, delimiter: str) -> tuple[int, bool, int]:
    """How many of the first rows this delimiter cuts into the same number of cells, and into how many."""
    rows = csv.reader(io.StringIO(text[: 1 << 17], newline=None), delimiter=delimiter)
    widths = Counter(len(row) for row in islice(rows, _ROWS_TRIED) if len(row) > 1)
    width, count = max(widths.items(), key=lambda item: item[::-1], default=(0, 0))
    return widths.total() if delimiter == "\t" else count, delimiter == "\t", width


def _find_headings(rows: list[Row]) -> int:
    """The first row that is about as full as any: a title has fewer cells."""
    filled = [sum(map(bool, cells)) for _, cells in rows[:_ROWS_TRIED]]
    enough = max(min(2, max(filled)), max(filled) // 2 + 1)
    return next(number for number, count in enumerate(filled) if count >= enough)
