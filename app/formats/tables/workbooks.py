"""Reads xlsx, ods and xls through calamine, in a process of its own.

Calamine holds each sheet as a full grid, so a tiny file with one far cell can ask for gigabytes, and an
allocation that fails ends the process. This module is also the program that the child runs.
"""

import sys

from genodb.errors import InvalidInputError, TooLargeError

MEMORY = 2 << 30
SECONDS = 120
LARGEST_TEXT = 256 << 20
MOST_CELLS = 20_000_000
_UNREADABLE = 3  # the child's exit code

Cells = list[tuple[int, list[str]]]  # each row that holds anything, with its number


def is_workbook(start: bytes) -> bool:
    return start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_workbook(content: bytes) -> dict[str, Cells]:
    """The sheets that are neither hidden nor empty, by name. A formula gives its saved value."""
    import json
    import os
    import subprocess

    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    try:
        done = subprocess.run(
            [sys.executable, "-P", __file__],
            input=content,
            capture_output=True,
            timeout=SECONDS,
            env=environment,
        )
    except subprocess.TimeoutExpired:
        raise TooLargeError(
            f"the workbook takes over {SECONDS} s to read; save the sheet as CSV UTF-8"
        ) from None
    if done.returncode == 0:
        return {name: [(line, cells) for line, cells in rows] for name, rows in json.loads(done.stdout)}
    if done.returncode == _UNREADABLE and b"limit exceeded" not in done.stdout:
        raise InvalidInputError(
            f"this is no workbook that can be read ({done.stdout.decode(errors='replace')[:200]}); "
            "unpack it if it is a zip archive, or save the sheet as CSV UTF-8"
        )
    if b"ImportError" in done.stderr or b"ModuleNotFoundError" in done.stderr:
        raise InvalidInputError(
            "a workbook needs python-calamine; install it, or save the sheet as CSV UTF-8"
        )
    raise TooLargeError(
        f"the workbook spans over {MOST_CELLS:,} cells or {MEMORY >> 30} GiB; "
        "delete stray cells far from the table, or save the sheet as CSV UTF-8"
    )


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):  # A spreadsheet shows 15 digits.
        return str(int(value)) if value.is_integer() and abs(value) < 2**53 else f"{value:.15g}"
    return str(value).removesuffix(" 00:00:00") if not isinstance(value, str) else value


def _sheets(content: bytes) -> list[tuple[str, Cells]]:
    import io

    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book, sheets, size, count = CalamineWorkbook.from_filelike(io.BytesIO(content)), [], 0, 0
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet or about.visible != SheetVisibleEnum.Visible:
            continue
        sheet = book.get_sheet_by_name(about.name)
        if sheet.start is None or sheet.end is None:
            continue
        if (count := count + (sheet.end[0] + 1) * (sheet.end[1] + 1)) > MOST_CELLS:
            raise MemoryError
        rows = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():  # One cell stands for all its rows.
            for row in rows[top + 1 : bottom + 1] if left <= sheet.end[1] else ():
                row[left] = rows[top][left]
        if (size := size + sum(len(cell) for row in rows for cell in row)) > LARGEST_TEXT:
            raise MemoryError
        sheets.append(
            (about.name, [(at, row[sheet.start[1] :]) for at, row in enumerate(rows, 1) if any(row)])
        )
    return sheets


def _main() -> None:
    import json
    import resource
    from contextlib import suppress

    for kind, most in (resource.RLIMIT_AS, MEMORY), (resource.RLIMIT_CORE, 0):
        with suppress(ValueError, OSError):  # There is a lower limit already, or the system has none.
            resource.setrlimit(kind, (most, most))
    try:
        sheets = _sheets(sys.stdin.buffer.read())
    except (MemoryError, ImportError):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        print(ascii(str(error))[1:-1], end="")
        sys.exit(_UNREADABLE)
    sys.stdout.write(json.dumps(sheets))


if __name__ == "__main__":
    _main()
