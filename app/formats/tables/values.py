"""Numbers and dates in the cells of a table: how they are spelled, and what they stand for."""

import calendar
import re
from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from typing import Literal

from genodb.errors import InvalidInputError

DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal["point", "comma"]
Days = tuple[date, date]  # the first and the last that a date may mean

_NUMBER = re.compile(r"[-+]?(?:(?:0|[1-9][0-9]*)(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
_NARROW = {0x2212: "-"} | {ord(sign) + 0xFEE0: sign for sign in "-.0123456789"}  # a minus; full-width forms
_ISO = re.compile(
    r"([0-9]{4})(?:-([0-9]{2}|XX)(?:-([0-9]{2}|XX)(?:[T ][0-9]{2}:[0-9:.+Z-]+)?)?)?", re.IGNORECASE
)
_CLOCK = r"(?:[T ]+0?0:00(?::00(?:\.0+)?)?Z?| +12:00(?::00)? ?AM|([T ]+[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?))?"
_YEAR_FIRST = re.compile(rf"([0-9]{{4}})([-/.])([0-9]{{1,2}})\2([0-9]{{1,2}}){_CLOCK}")
_YEAR_LAST = re.compile(rf"([0-9]{{1,2}})([-/.])([0-9]{{1,2}})\2([0-9]{{4}}|(?<!\.)[0-9]{{2}}){_CLOCK}")
_DAY_MONTH = re.compile(r"(?:([0-9]{1,2})\.?[- ])?([A-Za-z]{3,9})\.?[- ,]+([0-9]{4}|[0-9]{2})")
_MONTH_DAY = re.compile(r"([A-Za-z]{3,9})\.? ([0-9]{1,2}),? ([0-9]{4})")
_MONTH_NAMES = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTHS = {name[:size]: number for number, name in enumerate(_MONTH_NAMES, 1) for size in (3, 4, 9)}
# A date in a cell without a date's format is saved as a count of days.
_DATE_HEADING = re.compile(r"(?<![A-Za-z])(?:date|DATE)(?![A-Za-z])|Date(?![a-z])")
_SERIAL, _DAY_ZERO = re.compile(r"[1-6][0-9]{4}(?:\.[0-9]*)?"), date(1899, 12, 30)
_DECIMAL_COMMA = re.compile(
    r"[-+]?(?:[0-9]+|[1-9][0-9]{0,2}(?:[. \u202f][0-9]{3})+)(?:,[0-9]+(?:[eE][-+]?[0-9]+)?)?"
)
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([,' \u00a0\u202f\u2019])[0-9]{3}(?:\1[0-9]{3})*(?:\.[0-9]+)?")
_DIGIT, _MARK = re.compile("[0-9]"), re.compile("[.,]")
_CENSORED = re.compile(r"[<>=~\u2264\u2265]+ ?[0-9.,]+|[0-9]+\+")
_LINEAGE = re.compile(
    r"(?i)lineage|linaje|lign[eé]e|clade|(?:geno|sero|sub|haplo|ribo|emm)[-_ ]?(?:type|group)|cluster|version"
    r"|pango|barcode|(?<![a-z])(?:type|group|emm|allele)(?![a-z])"
)
_MEASURE = re.compile(
    r"(?i)score|support|prob|conflict|freq|frac|propor|percent|%|depth|cover|length|size|dist|identity|weight|value|itude"
    r"|(?<![a-z])(?:ct|cq|mic|age|gc|ph|od|ani|lat|lon|count|conc|rate|ratio|temp|mean|median)(?![a-z])"
)


def as_number(text: str) -> Decimal | None:
    """`007` is a label, not a number."""
    text = text if text.isascii() else text.translate(_NARROW)
    return Decimal(text) if _NUMBER.fullmatch(text) else None


def as_days(text: str) -> Days | None:
    """Of `2020-03-05`, `2020-03`, `2020-03-XX` or `2020`."""
    if not (parts := _ISO.fullmatch(text)):
        return None
    year, month, day = (int(part) if part and part.isdigit() else None for part in parts.groups())
    try:
        assert year is not None
        if month is None:
            return date(year, 1, 1), date(year, 12, 31)
        if day is None:
            return date(year, month, 1), date(year, month, calendar.monthrange(year, month)[1])
        return date(year, month, day), date(year, month, day)
    except ValueError:
        return None


def standard_dates(column: str, values: Mapping[str, int], order: DateOrder | None) -> dict[str, str]:
    """The ISO spelling of each date that has another. Nothing, unless most of the values are dates.

    `values` has the line of each.
    """
    figures = [value for value in values if any(map(str.isdigit, value))]
    if _DATE_HEADING.search(column) and all(map(_SERIAL.fullmatch, figures)):
        return {value: (_DAY_ZERO + timedelta(int(value[:5]))).isoformat() for value in figures}
    spelled, numeric = {}, {}
    for value in values:
        if parts := _YEAR_FIRST.fullmatch(value):
            spelled[value] = _iso(parts[1], int(parts[3]), parts[4], parts[5])
        elif parts := _YEAR_LAST.fullmatch(value):
            first, second, year, clock = parts[1], parts[3], parts[4], parts[5]
            numeric[value] = {
                "dmy": _iso(year, int(second), first, clock),
                "mdy": _iso(year, int(first), second, clock),
            }
        elif (parts := _DAY_MONTH.fullmatch(value)) and (parts[1] or len(parts[3]) == 4):
            spelled[value] = _iso(parts[3], _MONTHS.get(parts[2].lower(), 0), parts[1])
        elif parts := _MONTH_DAY.fullmatch(value):
            spelled[value] = _iso(parts[3], _MONTHS.get(parts[1].lower(), 0), parts[2])
    numeric = {value: readings for value, readings in numeric.items() if any(readings.values())}
    dates = sum(bool(spelled.get(value) or value in numeric or as_days(value)) for value in values)
    if 2 * dates < len(figures):
        return {}
    if numeric:
        chosen = _date_order(column, numeric, order, values)
        spelled |= {value: readings[chosen] for value, readings in numeric.items()}
    return {value: iso for value, iso in spelled.items() if iso}


class Numbers:
    """A column's numbers, of which `1.200` and `1,200` can be read two ways."""

    def __init__(self, column: str, lines: Mapping[str, int]) -> None:
        self._column, self._lines = column, lines
        self._readings: dict[str, set[DecimalMark]] = {}  # the marks with which each value is a number
        for value in filter(_DIGIT.search, lines):
            readings: set[DecimalMark] = set()
            if _NUMBER.fullmatch(value) or _GROUPED.fullmatch(value):
                readings.add("point")
            if _DECIMAL_COMMA.fullmatch(value):
                readings.add("comma")
            if readings and not value.isdecimal():
                self._readings[value] = readings
            elif not readings and not _CENSORED.fullmatch(value):  # It is a column of texts.
                self._readings = {}
                break
        if is_lineage(column):
            self._readings = {value: one for value, one in self._readings.items() if "." not in value}
        sure = (one for value, one in self._readings.items() if len(one) == 1 and _MARK.search(value))
        self.marks = {mark for one in sure for mark in one}  # that the column proves

    def standard(self, delimiter: str, marks: set[DecimalMark], given: DecimalMark | None) -> dict[str, str]:
        """The plain spelling of each. `marks` are those that the whole table proves."""
        spellings = {}
        for value, readings in self._readings.items():
            if len(readings) == 2 and _MARK.search(value):
                mark = given or self._settle(value, delimiter, marks)
            else:
                mark = max(readings)
            if mark == "point":
                spellings[value] = re.sub("[^-+.0-9eE]", "", value)
            elif len(self.marks) == 1 or delimiter == ";" or len(readings) == 2 or given == "comma":
                spellings[value] = re.sub("[^-+,0-9eE]", "", value).replace(",", ".")
        return spellings

    def _settle(self, value: str, delimiter: str, marks: set[DecimalMark]) -> DecimalMark:
        """By the column, the table, then the delimiter: semicolons make way for a decimal comma."""
        dotted = "." in value
        if dotted and not delimiter and not value.endswith("0"):  # as a workbook's own numbers are given
            return "point"
        if not self.marks and delimiter == "," and (dotted or "comma" not in marks):
            return "point"
        if len(proved := self.marks or marks) == 1:
            return next(iter(proved))
        if not proved and dotted != (delimiter == ";"):
            return "point" if dotted else "comma"
        raise InvalidInputError(
            f"line {self._lines[value]} has {value} in the column {self._column!r}, which may be "
            f"{_MARK.sub('', value)} or {Decimal(value.replace(',', '.')).normalize():f}; "
            "give --decimal point or comma, for the table's decimal mark"
        )


def is_lineage(column: str) -> bool:
    """Whether its heading says that `4.10` is a label."""
    return _LINEAGE.search(column) is not None and not is_measure(column)


def is_measure(column: str) -> bool:
    return _MEASURE.search(column) is not None


def _date_order(
    column: str, dates: dict[str, dict[str, str | None]], given: DateOrder | None, lines: Mapping[str, int]
) -> str:
    possible = [order for order in ("dmy", "mdy") if all(readings[order] for readings in dates.values())]
    if given in possible:
        return given
    if not possible or given:
        wrong = next(value for value, readings in dates.items() if not readings[given or "dmy"])
        raise InvalidInputError(
            f"line {lines[wrong]} has the date {wrong} in the column {column!r}, which does not fit "
            "the order of day and month "
            f"{'that was given' if given else 'in its other dates'}; write dates as 2020-03-05"
        )
    # No country writes the month first with dots.
    unsure = [value for value, one in dates.items() if one["dmy"] != one["mdy"] and "." not in value]
    if len(possible) == 2 and unsure:
        raise InvalidInputError(
            f"line {lines[unsure[0]]} has the date {unsure[0]} in the column {column!r}, which may have "
            "its day or its month first; give --date-order dmy or mdy"
        )
    return possible[0]


def _iso(year: str, month: int, day: str | None, clock: str | None = None) -> str | None:
    if len(year) == 2:  # as spreadsheets read it
        year = ("20" if int(year) < 30 else "19") + year
    text = f"{year}-{month:02}" + (f"-{int(day):02}" if day else "")
    if clock:
        hour, _, rest = clock.lstrip("T ").partition(":")
        text += f" {int(hour):02}:{rest}"
    return text if as_days(text) else None
