"""Reads primer pairs from a table, with or without headings, as spreadsheets save it."""

import re
from collections import Counter

from genodb._app.formats.streams import Readable
from genodb._app.formats.tables.sheets import read_rows
from genodb.errors import InvalidInputError
from genodb.models.requests import NamedPair

_PRIME = "['\u2019\u2032\u00b4]"
_ENDS = re.compile(rf"^5{_PRIME}\s*-?|-?\s*3{_PRIME}$|\s")
_HEADINGS = (
    re.compile(r"(?i)(?<![a-z])(forward|fwd|for|fw|f|left|sense)(primer|seq|(?![a-z]))"),
    re.compile(r"(?i)(?<![a-z])(reverse|rev|rv|r|right|anti-?sense)(primer|seq|(?![a-z]))"),
)
_NAME = re.compile(r"(?i)(?<![a-z])(name|pair|assay|id)(?![a-z])")


def read_pairs(raw: Readable) -> list[NamedPair]:
    """Headings say which columns are forward and reverse. Otherwise they are the first two with primers."""
    rows, _, _ = read_rows(raw)
    holding = [[at for at, cell in enumerate(cells) if _is_primer(cell)] for _, cells in rows]
    first = next((number for number, columns in enumerate(holding) if columns), len(rows))
    above, rows = [cells for _, cells in rows[:first]], rows[first:]
    counts = Counter(column for columns in holding for column in columns)
    candidates = sorted(column for column in counts if 2 * counts[column] >= max(counts.values()))
    if len(candidates) < 2:
        raise InvalidInputError("the table needs a row for each pair: a name, a forward and a reverse primer")
    headings = dict(enumerate(above[-1] if above else []))
    sides = _choose_sides(candidates, headings)
    others = [column for column in range(max(len(cells) for _, cells in rows)) if column not in candidates]
    named = next(
        (column for column in others if _NAME.search(headings.get(column, ""))), min(others, default=-1)
    )
    pairs: list[NamedPair] = []
    for line, cells in rows:
        if cells in above or cells[0].startswith("#"):
            continue
        row = dict(enumerate(cells))
        forward, reverse = (_ENDS.sub("", row.get(column, "")) for column in sides)
        if not forward or not reverse:
            raise InvalidInputError(
                f"line {line} has no {'reverse' if forward else 'forward'} primer; add it"
            )
        pairs.append((row.get(named) or None, forward, reverse))
    return pairs


def _is_primer(cell: str) -> bool:
    """Loosely, so that a primer with a typing error is refused later and not taken for a heading."""
    letters = _ENDS.sub("", cell).upper()
    return (len(letters) >= 6 and 10 * sum(map(letters.count, "ACGTU")) > 7 * len(letters)) or (
        len(letters) >= 10 and re.fullmatch("[ACGTURYSWKMBDHVN]+", letters) is not None
    )


def _choose_sides(candidates: list[int], headings: dict[int, str]) -> tuple[int, int]:
    forward, reverse = (
        [column for column in candidates if words.search(headings.get(column, ""))] for words in _HEADINGS
    )
    forward = [column for column in forward if column not in reverse]
    if len(forward) == len(reverse) == 1:
        return forward[0], reverse[0]
    if len(candidates) > 2:
        raise InvalidInputError(
            f"{len(candidates)} columns hold sequences; give one the heading `forward` and one `reverse`"
        )
    return candidates[0], candidates[1]
