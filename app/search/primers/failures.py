"""Why a primer pair gives no product in a genome.

A site under N, or with many mutations, cannot be found by searching for the primer. So the bases around a
site that is known, the template, are cut into anchors. The nearest anchor that a genome has tells where its
site must be, and the primer is aligned there.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers, Octets
from genodb._app.search.exact.search import describe, search_many
from genodb._app.search.inexact._alignments import fit_within
from genodb._app.search.inexact._texts import Pace, distinct, orient, pad
from genodb._app.search.inexact.listing import Details, Found
from genodb._app.search.inexact.search import InexactSearch, patterns_of
from genodb._app.search.inexact.stretches import read, sequence_bounds
from genodb._app.search.primers.products import SIDES, Products, as_rows, marks_at
from genodb._app.search.query import Query
from genodb._app.search.scope import Scope

ANCHOR = 28  # bases
ANCHOR_GAPS = (0, 30, 60, 120, 200, 300, 450, 700, 1000, 1500, 2000, 3000)  # from the site, on each side
REACH = ANCHOR_GAPS[-1] + ANCHOR
SLACK = 48  # by which insertions and deletions may move a site from where its anchor puts it
RELAXED = 3  # more mismatches, for a template where no genome gives a product
GENOMES_A_BATCH = 1 << 14

# A pair's cause is the earlier of its primers' states, where two that bind are unpaired.
MUTATION, MISSING, ABSENT, BINDS = range(4)
STATES = Strings.of(["mutation", "missing", "absent", "binds"])
CAUSES = Strings.of(["mutation", "missing", "absent", "unpaired"])
FAILURE_NAMES = (
    "cause",
    *(f"{side}_{name}" for side in SIDES for name in ("state", "site", "sequence", "start", "end", "strand")),
)


class Template(NamedTuple):
    """In the primer's direction."""

    before: str
    after: str


class Sites(NamedTuple):
    """One primer's site in each genome of a scope."""

    inside: Integers  # a position in its sequence; -1 where there is no site
    start: Integers
    end: Integers
    reverse: Integers


class Failures:
    def __init__(self, products: Products) -> None:
        self._products, self._pair, self._stop = products, products.pair, products.stop
        self._conditions = self._pair.conditions
        self._ranks = np.flatnonzero(products.tally(products.found()) == 0)
        self.ids = products.scope.ids[self._ranks]

    def rows(self, after: int = -1, limit: int | None = None) -> Iterator[tuple[Integers, Details]]:
        """The ids above `after` of the genomes without a product, with the columns FAILURE_NAMES."""
        whole = self._products.scope
        ranks = self._ranks[self.ids > after][:limit]
        for first in range(0, len(ranks), GENOMES_A_BATCH):
            scope = whole.only(ranks[first : first + GENOMES_A_BATCH])
            (one, forward), (other, reverse) = (self._diagnose(scope, number) for number in range(2))
            columns = [CAUSES.take(np.minimum(one, other)), *forward, *reverse]
            yield scope.ids, dict(zip(FAILURE_NAMES, columns, strict=True))

    def _diagnose(self, scope: Scope, number: int) -> tuple[Integers, list[Integers | Strings]]:
        primer = self._pair.primers[number]
        bound, bound_marks = self._best_sites(scope, primer)
        anchored, anchored_marks = self._anchored_sites(scope, primer, self._templates[number])
        # A site elsewhere does not excuse a fault where the primer is meant to bind.
        is_bound = (bound.inside >= 0) & (
            (anchored.inside < 0) | (abs(bound.start - anchored.start) <= SLACK)
        )
        sites = Sites(*np.where(is_bound, bound, anchored))
        marks = np.where(is_bound[:, None], bound_marks, anchored_marks)
        differs, unknown = marks != ord("."), marks == ord("N")
        gapped = ((marks == ord("+")) | (marks == ord("-"))).any(axis=1)
        has_site = is_bound | (sites.inside >= 0) & (3 * (differs & ~unknown).sum(axis=1) <= primer.length)
        state = np.select(
            [
                ~has_site,
                gapped | ~self._conditions.tolerate(differs & ~unknown),
                ~self._conditions.tolerate(differs),
            ],
            [ABSENT, MUTATION, MISSING],
            BINDS,
        )
        sites, rows = Sites(*(column[has_site] for column in sites)), np.cumsum(has_site) * has_site
        floor, ceiling = sequence_bounds(scope, sites.inside)
        if self._conditions.circular:
            start = (sites.start - floor) % (ceiling - floor)
            end = start + sites.end - sites.start
        else:
            start, end = np.clip([sites.start, sites.end], floor, ceiling) - floor
        names = describe(scope, start, sites.inside, start, start).sequence
        texts = Strings(marks[has_site].reshape(-1), np.arange(len(start) + 1) * primer.length)
        strands = Strings.of("+-").take(sites.reverse)
        # Genomes without a site take an empty first row.
        return state, [
            STATES.take(state),
            *(Strings.concatenate([Strings.of([""]), column]).take(rows) for column in (texts, names)),
            *(np.append(-1, column)[rows] for column in (start, end)),
            Strings.concatenate([Strings.of([""]), strands]).take(rows),
        ]

    def _best_sites(self, scope: Scope, primer: Query) -> tuple[Sites, Octets]:
        """Of the sites within the mismatches allowed: one that binds, with the fewest; and its marks."""
        sites, marks = _no_sites(scope, primer)
        scores = np.full(len(scope.ids), 1 << 30)
        for found in InexactSearch(
            scope, primer, "both", self._stop, circular=self._conditions.circular
        ).found():
            seen = as_rows(
                marks_at(scope, primer, found.position, found.position, found.reverse), primer.length
            )
            score = (seen != ord(".")).sum(axis=1) + primer.length * ~self._conditions.tolerate(
                seen != ord(".")
            )
            ranks = scope.ranks_at(found.position)
            rows = _firsts(ranks, score)
            rows = rows[score[rows] < scores[ranks[rows]]]
            best, ranks = found.take(rows), ranks[rows]
            scores[ranks], marks[ranks] = score[rows], seen[rows]
            _fill(
                sites, ranks, Sites(best.position, best.position, best.position + best.length, best.reverse)
            )
        return sites, marks

    def _anchored_sites(self, scope: Scope, primer: Query, template: Template | None) -> tuple[Sites, Octets]:
        sites, marks = _no_sites(scope, primer)
        ranks, inside, guess, reverse = self._guesses(scope, primer, template)
        low, high = guess - SLACK, guess + primer.length + SLACK
        start, end = low, high
        if not self._conditions.circular:  # What lies past a sequence's end is unknown.
            start, end = np.clip([low, high], *sequence_bounds(scope, inside))
        width = primer.length + 2 * SLACK
        padded = pad(read(scope, inside, start, end), np.clip(start - low, 0, width), width)
        texts, numbers = distinct(orient(padded, reverse))
        fitted, first, last = fit_within(texts, primer.sets, Pace(self._stop))
        first, last, marks[ranks] = first[numbers], last[numbers], as_rows(fitted, primer.length)[numbers]
        start = np.where(reverse, high - last, low + first)
        _fill(sites, ranks, Sites(inside, start, start + last - first, reverse))
        return sites, marks

    def _guesses(self, scope: Scope, primer: Query, template: Template | None) -> list[Integers]:
        """For the genomes with an anchor: their ranks, its position, the site's start and the strand."""
        anchors = _anchors(template, primer.length) if template else []
        offsets = np.array([offset for _, offset in anchors], np.int64)
        copies = np.zeros((len(scope.ids), len(anchors) + 1), np.int64)
        places = np.zeros_like(copies)
        for hits in search_many(scope, [Query(text) for text, _ in anchors], "both", self._stop):
            ranks = scope.ids.searchsorted(hits.genome)
            np.add.at(copies, (ranks, hits.query), 1)
            places[ranks, hits.query] = (scope.starts[ranks] + hits.position) << 1 | hits.reverse
        # An anchor with several copies may point at the wrong one, so the rarest is taken, then the nearest.
        ranks = np.flatnonzero(copies.any(axis=1))
        chosen = np.where(copies > 0, copies, 1 << 62)[ranks].argmin(axis=1)
        inside, reverse, offset = places[ranks, chosen] >> 1, places[ranks, chosen] & 1, offsets[chosen]
        return [
            ranks,
            inside,
            np.where(reverse, inside + ANCHOR + offset - primer.length, inside - offset),
            reverse,
        ]

    @cached_property
    def _templates(self) -> list[Template | None]:
        products = self._products
        if len(self._ranks) == len(products.scope.ids):
            return [self._relaxed_template(primer) for primer in self._pair.primers]
        product = next(products.found()).take(slice(1))
        return [
            self._template_at(product.position, Found(*products.sites(product, number), *product[2:]), primer)
            for number, primer in enumerate(self._pair.primers)
        ]

    def _relaxed_template(self, primer: Query) -> Template | None:
        """Around the closest site in the references, or else in the genomes."""
        scope = self._products.scope
        most = min(self._conditions.mismatches + RELAXED, primer.length // 4)
        for mismatches in range(min(max(most, self._conditions.mismatches), 32) + 1):
            for reference in scope.references:
                for reverse, pattern in patterns_of(primer.sets, "both"):
                    self._stop()
                    window = (
                        np.frombuffer(pattern, np.uint8),
                        np.array([0]),
                        np.array([primer.length]),
                        mismatches,
                    )
                    if 0 < reference.index.count(*window)[0] <= 1000:
                        start = int(reference.index.locate(*window)[1][0])
                        low, high = (
                            max(0, start - REACH),
                            min(len(reference.bases), start + primer.length + REACH),
                        )
                        text = np.frombuffer(b"ACGT", np.uint8)[reference.bases.codes(low, high)]
                        return _cut(
                            Strings(text, np.array([0, len(text)])), start - low, primer.length, reverse
                        )
            relaxed = Query(primer.letters, mismatches=mismatches)
            for found in InexactSearch(scope, relaxed, "both", self._stop).found():
                return self._template_at(found.position[:1], found.take(slice(1)), primer)
        return None

    def _template_at(self, inside: Integers, site: Found, primer: Query) -> Template:
        scope, low, high = self._products.scope, site.position - REACH, site.position + primer.length + REACH
        if not self._conditions.circular:
            low, high = np.clip([low, high], *sequence_bounds(scope, inside))
        return _cut(
            read(scope, inside, low, high), int((site.position - low)[0]), primer.length, int(site.reverse[0])
        )


def _cut(texts: Strings, start: int, length: int, reverse: int) -> Template:
    text = orient(texts, np.array([reverse]))[0]
    start = len(text) - start - length if reverse else start
    return Template(text[:start], text[start + length :])


def _anchors(template: Template, length: int) -> list[tuple[str, int]]:
    """Nearest first, each with its start less the site's."""
    anchors = []
    for gap in ANCHOR_GAPS:
        end = max(len(template.before) - gap, 0)
        anchors.append((template.after[gap : gap + ANCHOR], length + gap))
        anchors.append((template.before[max(end - ANCHOR, 0) : end], -gap - ANCHOR))
    return [(text, offset) for text, offset in anchors if len(text) == ANCHOR and "N" not in text]


def _no_sites(scope: Scope, primer: Query) -> tuple[Sites, Octets]:
    return Sites(*np.full((4, len(scope.ids)), -1)), np.zeros((len(scope.ids), primer.length), np.uint8)


def _fill(sites: Sites, ranks: Integers, values: Sites) -> None:
    for column, new in zip(sites, values, strict=True):
        column[ranks] = new


def _firsts(groups: Integers, scores: Integers) -> Integers:
    """The first row with the least score in each group."""
    order: Integers = np.lexsort((scores, groups))
    return order[np.flatnonzero(np.diff(groups[order], prepend=-1))]
