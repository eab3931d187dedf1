"""The products of a primer pair: a site of one primer, and soon after it a site of the other that faces it.

The first site comes from the indexes. The second is looked for in the bases that follow, once for each
distinct text.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Flags, Integers, Octets
from genodb._app.search.exact.finders import Stop
from genodb._app.search.exact.search import Search, key_positions
from genodb._app.search.inexact._mismatches import find_mismatched, mark_mismatches
from genodb._app.search.inexact._texts import Pace, orient
from genodb._app.search.inexact.listing import Details, Found, Listing, merge
from genodb._app.search.inexact.search import InexactSearch, patterns_of
from genodb._app.search.inexact.stretches import Checker, Stretches, read, sequence_bounds
from genodb._app.search.query import Query
from genodb._app.search.scope import Scope
from genodb.errors import InvalidInputError

THREE_PRIME = 5  # bases at a primer's 3' end
LONGEST_PRIMER = 200
LONGEST_PRODUCT = 100_000
MOST_UNSIFTED = 1024  # sites
SIDES = ("forward", "reverse")
DETAIL_NAMES = (
    "length",
    *(f"{side}_{name}" for name in ("mismatches", "three_prime", "site") for side in SIDES),
)


@dataclass(frozen=True)
class Conditions:
    mismatches: int = 0  # the most in each primer
    three_prime_mismatches: int | None = None  # the most of those at its 3' end
    min_length: int = 0
    max_length: int = 5000
    circular: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.min_length <= self.max_length <= LONGEST_PRODUCT:
            raise InvalidInputError(
                f"products cannot be {self.min_length:,} to {self.max_length:,} bases long; "
                f"give a range within 0 to {LONGEST_PRODUCT:,}"
            )
        if not 0 <= (self.three_prime_mismatches or 0) <= THREE_PRIME:
            raise InvalidInputError(
                f"the 3' end is {THREE_PRIME} bases, so allow 0 to {THREE_PRIME} mismatches there"
            )

    def tolerate(self, differences: Flags) -> Flags:
        """Whether a primer binds, for each row of its bases that differ."""
        most = THREE_PRIME if self.three_prime_mismatches is None else self.three_prime_mismatches
        at_end = differences[:, -THREE_PRIME:].sum(axis=1)
        binds: Flags = (differences.sum(axis=1) <= self.mismatches) & (at_end <= most)
        return binds


class Pair:
    """Both primers read 5' to 3'."""

    def __init__(self, name: str | None, forward: str, reverse: str, conditions: Conditions) -> None:
        self.conditions = conditions
        self.primers = [
            Query(text, f"{side} primer" + (f" of {name}" if name else ""), conditions.mismatches)
            for side, text in zip(SIDES, (forward, reverse), strict=True)
        ]
        for primer in self.primers:
            if primer.length > LONGEST_PRIMER:
                raise InvalidInputError(
                    f"the {primer.name} has {primer.length:,} bases; give {LONGEST_PRIMER} at most"
                )
        self.name = name or "/".join(primer.letters for primer in self.primers)


def as_rows(marks: Strings, width: int) -> Octets:
    return marks.data[: len(marks) * width].reshape(-1, width)


def marks_at(scope: Scope, primer: Query, inside: Integers, starts: Integers, reverse: Integers) -> Strings:
    """A primer's marks at sites, in its own direction. `inside` lies in each site's sequence."""
    return mark_mismatches(orient(read(scope, inside, starts, starts + primer.length), reverse), primer.sets)[
        0
    ]


class _MateChecker(Checker):
    """Takes texts that start with a site of one primer."""

    def __init__(self, scope: Scope, stop: Stop, pair: Pair, reverse: int) -> None:
        super().__init__(scope, stop, 0, pair.conditions.max_length - 1)
        self._conditions, self._reverse = pair.conditions, reverse
        self._shortest = max(pair.conditions.min_length, pair.primers[reverse].length)
        [(_, self._mate)] = patterns_of(pair.primers[1 - reverse].sets, "reverse")

    def check(self, texts: Strings, reach: int) -> tuple[Integers, Found]:
        table = find_mismatched(texts, self._mate, self._conditions.mismatches, Pace(self.stop))
        owners, offsets, lengths = table[table[:, 1] + table[:, 2] >= self._shortest].T
        ends = offsets + lengths
        return owners, Found(np.zeros_like(ends), np.full_like(ends, self._reverse), ends, ends)


class Products(Listing):
    """A product is on the strand that the forward primer reads along. The tie is its length."""

    def __init__(self, scope: Scope, pair: Pair, stop: Stop | None = None, *, amplicon: bool = False) -> None:
        super().__init__(scope, stop)
        self.pair, self._amplicon = pair, amplicon

    def found(self, start: int = 0) -> Iterator[Found]:
        return merge(self._on_strand(0, start), self._on_strand(1, start))

    def spelled(self, found: Found) -> int:
        return int(found.length.max()) if self._amplicon else 2 * LONGEST_PRIMER

    def details(self, found: Found) -> Details:
        details: Details = {"length": found.length}
        for number, (side, primer) in enumerate(zip(SIDES, self.pair.primers, strict=True)):
            marks = marks_at(self.scope, primer, found.position, *self.sites(found, number))
            differences = as_rows(marks, primer.length) != ord(".")
            details[f"{side}_mismatches"] = differences.sum(axis=1)
            details[f"{side}_three_prime"] = differences[:, -THREE_PRIME:].sum(axis=1)
            details[f"{side}_site"] = marks
        details = {name: details[name] for name in DETAIL_NAMES}
        if self._amplicon:
            bases = read(self.scope, found.position, found.position, found.position + found.length)
            details["amplicon"] = orient(bases, found.reverse)
        return details

    def sites(self, found: Found, number: int) -> tuple[Integers, Integers]:
        """The start and the strand of one primer's site in each product."""
        reverse = found.reverse ^ number
        return found.position + reverse * (found.length - self.pair.primers[number].length), reverse

    def _on_strand(self, reverse: int, start: int) -> Iterator[Found]:
        conditions, checker = self.pair.conditions, _MateChecker(self.scope, self.stop, self.pair, reverse)
        first = InexactSearch(
            self.scope, self.pair.primers[reverse], "forward", self.stop, circular=conditions.circular
        )
        mates = Search(self.scope, self.pair.primers[1 - reverse], "reverse", self.stop)
        for sites in first.found(start) if conditions.max_length else ():
            floor, ceiling = sequence_bounds(self.scope, sites.position)
            wraps = conditions.circular & (sites.position + conditions.max_length > ceiling)
            ceiling = np.where(wraps, sites.position + ceiling - floor, ceiling)  # once round at most
            stretches = Stretches(sites.position, sites.position + 1, floor, ceiling)
            if len(wraps) > MOST_UNSIFTED:
                stretches = stretches.take(wraps | self._followed(sites.position, mates))
            for found in checker.verify(stretches):
                if conditions.three_prime_mismatches is not None:
                    found = found.take(self._binds(found, 0) & self._binds(found, 1))
                if len(found.position):
                    yield found

    def _followed(self, starts: Integers, mates: Search) -> Flags:
        """Whether a mate starts within a product's length. Spares decoding after each copy of a repeat."""
        followed, ends = np.zeros(len(starts), bool), starts + self.pair.conditions.max_length
        for keys in mates.keys(int(starts[0])):
            positions = key_positions(keys)
            followed |= positions.searchsorted(starts) < positions.searchsorted(ends)
            if positions[-1] >= ends[-1]:
                break
        return followed

    def _binds(self, found: Found, number: int) -> Flags:
        primer = self.pair.primers[number]
        marks = marks_at(self.scope, primer, found.position, *self.sites(found, number))
        return self.pair.conditions.tolerate(as_rows(marks, primer.length) != ord("."))
