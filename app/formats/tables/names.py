"""Reads a list of names: one a line, or the first column of a workbook."""

from functools import partial

from genodb._app.formats.recognise import UTF8_MARK
from genodb._app.formats.sequences.names import decode_text
from genodb._app.formats.streams import Input, Readable
from genodb._app.formats.tables.sheets import LARGEST_TABLE, MOST_LINES, read_table
from genodb._app.formats.tables.workbooks import is_workbook
from genodb.errors import TooLargeError


def read_names(raw: Readable) -> list[str]:
    """A line is a name as it stands, since one may hold commas, quotes and spaces."""
    source = Input(raw, LARGEST_TABLE)
    if is_workbook(source.peek(8)):
        return read_table(source, lambda grid: [cells[0] for _, cells in grid.rows if cells[0]], [])
    content = b"".join(iter(partial(source.read, 1 << 20), b"")).removeprefix(UTF8_MARK)
    if max(content.count(b"\n"), content.count(b"\r")) > MOST_LINES:
        raise TooLargeError(f"the list has over {MOST_LINES:,} lines; split it")
    return [decode_text(line) for line in content.splitlines() if line.strip()]
