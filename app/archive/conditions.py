"""Selects and groups genomes by their metadata."""

import operator
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from decimal import Decimal
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from genodb._app.archive.archive import Archive
from genodb._app.archive.names import listing
from genodb._app.archive.snapshot import Snapshot, contains
from genodb._app.formats.tables.values import Days, as_days, as_number, is_lineage, is_measure
from genodb._app.runtime.arrays import Flags, Integers
from genodb._app.store.catalogue import metadata
from genodb._app.store.catalogue.connection import Connection
from genodb.errors import InvalidInputError, NotFoundError

_CONDITION = re.compile(r"""\s*("[^"]+"|[^=<>]+?)\s*(!=|<=|>=|==|=|<|>)(?![=<>])\s*(.*?)\s*""", re.DOTALL)
_DOTTED = re.compile(r"[0-9]{1,20}(?:\.[0-9]{1,20})*")
_AMOUNT = re.compile(
    r"(?i)([<>]=?|[\u2264\u2265]|) ?(-?[0-9]{1,30}(?:\.[0-9]{1,30})?)"
    r" ?(%|[x\u00d7]|[kmg]?bp|[kmg]b|[^\W\d]+/m?l|)"
)
_DIGIT = re.compile("[0-9]")
_ESCAPED = str.maketrans({"|": r"\|", "\\": r"\\"})  # so that no two groups have one label
_SIGNS: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
# A partial date is a run of days, and passes only if each of its days would.
_DATE_SIGNS: dict[str, Callable[[Days, Days], bool]] = {
    "=": lambda cell, given: given[0] <= cell[0] and cell[1] <= given[1],
    "!=": lambda cell, given: cell[1] < given[0] or cell[0] > given[1],
    "<": lambda cell, given: cell[1] < given[0],
    "<=": lambda cell, given: cell[1] <= given[1],
    ">": lambda cell, given: cell[0] > given[1],
    ">=": lambda cell, given: cell[0] >= given[0],
}


class Groups(NamedTuple):
    """Some genomes, sorted into groups."""

    labels: list[str]  # in order; genomes without a value come last, under an empty one
    ids: Integers  # ascending
    numbers: Integers  # of each genome's group

    def members(self, ids: Integers) -> Integers:
        """How many of these genomes are in each group."""
        return np.bincount(self.numbers[self.ids.searchsorted(ids)], minlength=len(self.labels))

    def tally(self, ids: Integers) -> dict[str, dict[str, float]]:
        """The fields of a `genodb.models.GroupCount` for each group that has a genome. `ids` are carriers."""
        sizes = np.bincount(self.numbers, minlength=len(self.labels)).tolist()
        found = self.members(ids).tolist()
        return {
            label: {"carriers": carriers, "size": size, "frequency": round(carriers / size, 6)}
            for label, carriers, size in zip(self.labels, found, sizes, strict=True)
            if size
        }


class Column:
    """Each distinct value is judged once, however many genomes have it."""

    def __init__(self, name: str, cells: Sequence[tuple[int, str]]) -> None:
        numbers: dict[str, int] = {}
        self.name = name
        self._ids = np.array([genome for genome, _ in cells], np.int64)
        self._codes = np.array([numbers.setdefault(value, len(numbers)) for _, value in cells], np.int64)
        self.values = list(numbers)

    @cached_property
    def kind(self) -> Literal["text", "number", "date"]:
        """What at least half of the values that hold a digit are, so that `NA` and `?` change nothing."""
        telling = [value for value in self.values if any(map(str.isdigit, value))]
        dates = [value for value in telling if as_days(value)]
        if 2 * len(dates) >= len(telling) and any(len(value) > 4 for value in dates):
            return "date"
        numbers = sum(as_number(value) is not None for value in telling)
        return "number" if numbers and 2 * numbers >= len(telling) and not self._has_lineages else "text"

    @cached_property
    def _has_lineages(self) -> bool:
        """Such as 4.1, 4.10 and 4.2.1, which are labels, ordered part by part."""
        dots = [_label(value).count(".") for value in self.values if _DOTTED.fullmatch(value)]
        if not any(dots) or 2 * len(dots) < sum(any(map(str.isdigit, value)) for value in self.values):
            return False
        return is_lineage(self.name) or (
            not is_measure(self.name) and 10 * sum(n > 1 for n in dots) >= len(dots)
        )

    @cached_property
    def _has_twins(self) -> bool:
        """Whether it has both 4.1 and 4.10, under a heading that does not say what they are."""
        fractions = [value for value in self.values if "." in value and _DOTTED.fullmatch(value)]
        fractions = [value.rstrip("0") for value in fractions if not value.rstrip("0").endswith(".")]
        return len(set(fractions)) < len(fractions) and not is_measure(self.name)

    @cached_property
    def _unit(self) -> str | None:
        """Of a column of amounts such as `9%`, `30x` or `>32`, whose order as text would mislead."""
        telling = [value for value in self.values if _DIGIT.search(value)]
        found = [parts for value in telling if (parts := _AMOUNT.fullmatch(value))]
        units = {parts[3].lower() for parts in found} - {""}
        if len(units) > 1 or 2 * len(found) < len(telling) or not any(one[1] or one[3] for one in found):
            return None
        return "".join(units)

    def codes(self, ids: Integers) -> Integers:
        """Each genome's place in `values`, or one past them if it has no value."""
        codes = np.full(len(ids), len(self.values), np.int64)
        known = contains(self._ids, ids)
        codes[known] = self._codes[self._ids.searchsorted(ids[known])]
        return codes

    def passes(self, ids: Integers, sign: str, given: str) -> Flags:
        test = self._test(sign, given)
        verdicts: Flags = np.array([*map(test, self.values), sign == "=" and not given])
        return verdicts[self.codes(ids)]

    def groups(self, ids: Integers) -> Groups:
        labels = [_month(value) for value in self.values] if self.kind == "date" else self.values
        order = sorted(set(labels))
        if self.kind == "number":
            order.sort(key=lambda label: (as_number(label) is None, as_number(label) or 0))
        elif self._has_lineages:
            order.sort(key=lambda label: (not _parts(label), _parts(label)))
        places = {label: number for number, label in enumerate([*order, ""])}
        return Groups(
            list(places), ids, np.array([places[label] for label in (*labels, "")])[self.codes(ids)]
        )

    def _test(self, sign: str, given: str) -> Callable[[str], bool]:
        if self.kind == "date" and (days := as_days(given)):
            return lambda value: (cell := as_days(value)) is not None and _DATE_SIGNS[sign](cell, days)
        exact = self._has_lineages or (self.kind == "number" and self._has_twins)
        if sign in ("=", "!=") and exact and _parts(given):  # pandas writes 4 as 4.0
            return lambda value: bool(_DIGIT.search(value)) and _SIGNS[sign](_label(value), _label(given))
        if sign not in ("=", "!=") and self._has_lineages and (parts := _parts(given)):
            return lambda value: bool(cell := _parts(value)) and _SIGNS[sign](cell, parts)
        if sign not in ("=", "!=") and self._unit is not None and (limit := _amount(given, self._unit)):
            return partial(_amount_passes, self._unit, sign, limit[1])
        if self.kind == "number" and (number := as_number(given)) is not None:
            return lambda value: (cell := as_number(value)) is not None and _SIGNS[sign](cell, number)
        if sign in ("=", "!="):
            # Else `date=3/5/2020` would select nothing without a word.
            sound = self.kind == "text" or given in self.values or not any(map(str.isdigit, given))
        else:
            sound = self.kind == "text" and bool(given)
        if not sound:
            example = {"date": "a date such as 2020-03-05 or 2020-03", "number": "a number", "text": "a text"}
            raise InvalidInputError(f"compare {self.name!r} with {example[self.kind]}, not with {given!r}")
        return lambda value: _SIGNS[sign](value, given)


def column_of(archive: Archive, snapshot: Snapshot, name: str) -> Column:
    column: Column | None = snapshot.derived.get((Column, name))
    if column is None:
        with archive.catalogue.read() as connection:
            stored, number = _stored_column(connection, name)
            column = Column(stored, metadata.values(connection, number))
        snapshot.derived[Column, name] = column
    return column


def groups_of(archive: Archive, snapshot: Snapshot, ids: Integers, names: Iterable[str]) -> Groups:
    """By the values of all these columns. With several, a label joins them, as in `USA|2020-03`."""
    columns = (column_of(archive, snapshot, name) for name in names)
    each = [column.groups(ids) for column in {column.name: column for column in columns}.values()]
    if len(each) == 1:
        return each[0]
    rows, numbers = np.unique(np.column_stack([one.numbers for one in each]), axis=0, return_inverse=True)
    labels = [
        "|".join(one.labels[number].translate(_ESCAPED) for one, number in zip(each, row, strict=True))
        for row in rows.tolist()
    ]
    return Groups(labels, ids, numbers.reshape(-1))


def find_column(name: str, known: Collection[str]) -> str | None:
    """As it is spelt, or else the only one that differs in case."""
    if (name := unicodedata.normalize("NFC", name)) in known:
        return name
    alike = [column for column in known if column.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else None


def column_id(connection: Connection, name: str) -> int:
    return _stored_column(connection, name)[1]


def _stored_column(connection: Connection, name: str) -> tuple[str, int]:
    known = metadata.columns(connection)
    if (found := find_column(name, known)) is not None:
        return found, known[found]
    if not known:
        raise NotFoundError(f"no column is named {name[:80]!r}: no metadata has been imported yet")
    raise unknown_column(name, list(known))


def unknown_column(name: str, known: list[str]) -> NotFoundError:
    from difflib import get_close_matches

    folded = {column.casefold(): column for column in known}
    near = [folded[match] for match in get_close_matches(name[:80].casefold(), folded)]
    choice = f"the nearest: {listing(near)}" if near else f"there are {listing(known)}"
    return NotFoundError(f"no column is named {name[:80]!r}; {choice}")


def narrow(archive: Archive, snapshot: Snapshot, ids: Integers, conditions: Sequence[str]) -> Integers:
    """Those of `ids` that meet every condition. Of several `=` on one column, any one will do."""
    passing = np.ones(len(ids), np.bool_)
    choices: dict[str, list[Flags]] = defaultdict(list)
    for condition in conditions:
        name, sign, given = _parse(condition)
        passes = (column := column_of(archive, snapshot, name)).passes(ids, sign, given)
        if sign == "=":
            choices[column.name].append(passes)
        else:
            passing &= passes
    for either in choices.values():
        passing &= np.logical_or.reduce(either)
    return ids[passing]


def _parse(condition: str) -> tuple[str, str, str]:
    if not (parts := _CONDITION.fullmatch(unicodedata.normalize("NFC", condition[:2000]))):
        raise InvalidInputError(
            f"the condition {condition[:80]!r} is not a column, one of = != < <= > >=, and a value; "
            "in a shell, quote it, as in 'date>=2020-03'"
        )
    return _unquoted(parts[1]), parts[2].replace("==", "="), _unquoted(parts[3])


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'" else text


def _amount(text: str, unit: str) -> tuple[str, Decimal] | None:
    """Its sign, if it is only a bound, and its number."""
    if not (parts := _AMOUNT.fullmatch(text)) or parts[3].lower() not in ("", unit):
        return ("", number) if (number := as_number(text)) is not None else None
    return parts[1].replace("\u2264", "<=").replace("\u2265", ">="), Decimal(parts[2])


def _amount_passes(unit: str, sign: str, limit: Decimal, value: str) -> bool:
    """A bound such as `>32` passes only if each number that it allows would."""
    if (amount := _amount(value, unit)) is None:
        return False
    bound, number = amount
    if bound and bound[0] != sign[0]:
        return False
    return bool(_SIGNS[sign](number, limit)) or (bound in ("<", ">") and number == limit)


def _label(lineage: str) -> str:
    return lineage.removesuffix(".0") if lineage.count(".") == 1 else lineage


def _parts(lineage: str) -> tuple[int, ...]:
    return tuple(map(int, _label(lineage).split("."))) if _DOTTED.fullmatch(lineage) else ()


def _month(value: str) -> str:
    """Its year, where a date has no month."""
    days = as_days(value)
    return value if days is None else value[: 7 if days[0].month == days[1].month else 4]
