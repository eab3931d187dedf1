"""Searches whose hits carry more than a place: with mismatches or edits, flanks, or across origins."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers
from genodb._app.search.exact.finders import Stop
from genodb._app.search.exact.plan import COMPLEMENT
from genodb._app.search.exact.search import POSITION_BITS, Lookup, Search, key_positions
from genodb._app.search.inexact._alignments import align_whole
from genodb._app.search.inexact._edits import find_edited
from genodb._app.search.inexact._mismatches import find_mismatched, mark_mismatches
from genodb._app.search.inexact._texts import Pace, distinct, orient
from genodb._app.search.inexact.listing import Details, Found, Listing, join, merge
from genodb._app.search.inexact.seeds import edit_seeds
from genodb._app.search.inexact.stretches import (
    ENDLESS,
    MOST_SEEDS,
    Checker,
    Stretches,
    read,
    sequence_bounds,
    sequences_within,
    sweep_seeds,
    unite,
)
from genodb._app.search.query import Query, Strand
from genodb._app.search.scope import Scope
from genodb.errors import InvalidInputError

LONGEST_FLANK = 100_000


def patterns_of(sets: bytes, strand: Strand) -> list[tuple[int, bytes]]:
    """What to look for on the forward strand, after 0 or 1 for the strand that it stands for."""
    return [(0, sets)] * (strand != "reverse") + [(1, sets.translate(COMPLEMENT)[::-1])] * (
        strand != "forward"
    )


def detail_names(mismatches: int, edits: int, flank: int) -> tuple[str, ...]:
    """The columns that these options add to each hit. Checks `flank`."""
    if not 0 <= flank <= LONGEST_FLANK:
        raise InvalidInputError(f"flank must be from 0 to {LONGEST_FLANK:,}, not {flank}")
    return (
        ("distance", "matched") * bool(mismatches or edits or flank)
        + ("cigar",) * bool(edits)
        + ("upstream", "downstream") * bool(flank)
    )


class _QueryChecker(Checker):
    def __init__(self, scope: Scope, stop: Stop, query: Query, strand: Strand) -> None:
        # A range's rivals end where it ends, or start where it starts.
        super().__init__(scope, stop, 2 * query.edits, query.length + query.edits - 1)
        self._patterns = patterns_of(query.sets, strand)
        self._find = find_edited if query.edits else find_mismatched
        self._budget = query.edits or query.mismatches

    def check(self, texts: Strings, reach: int) -> tuple[Integers, Found]:
        tables = [self._find(texts, sets, self._budget, Pace(self.stop)) for _, sets in self._patterns]
        owners, offsets, lengths = np.concatenate(tables).T
        reverse = np.repeat([reverse for reverse, _ in self._patterns], [len(table) for table in tables])
        return owners, Found(offsets, reverse, np.zeros_like(offsets), lengths)


class InexactSearch(Listing):
    """With `circular`, a hit across its sequence's origin ends past the sequence's length."""

    def __init__(
        self,
        scope: Scope,
        query: Query,
        strand: Strand = "both",
        stop: Stop | None = None,
        *,
        flank: int = 0,
        circular: bool = False,
    ) -> None:
        super().__init__(scope, stop)
        self._query, self._strand, self._flank, self._circular = query, strand, flank, circular
        if circular and query.length > query.own_length:
            raise InvalidInputError("a PAM cannot be combined with circular; leave one of the two out")
        self._names = detail_names(query.mismatches, query.edits, flank)
        self._checker = _QueryChecker(scope, self.stop, query, strand)
        self._linear = Search(scope, query, strand, stop)  # serves only where there are no edits

    def found(self, start: int = 0) -> Iterator[Found]:
        if self._query.edits:
            return self._with_edits(start)
        if self._query.length > self._query.own_length:
            return self._beside_motif(start)
        linear = (
            Found(
                key_positions(keys),
                keys >> 2 & 1,
                np.zeros_like(keys),
                np.full_like(keys, self._query.length),
            )
            for keys in self._linear.keys(start)
        )
        return merge(linear, self._across_origins(start))

    def _beside_motif(self, start: int) -> Iterator[Found]:
        """A hit is the query's part of its pattern. How much later it starts depends on the strand."""
        query, held = self._query, join([])
        for keys in self._linear.keys(max(start - query.before - query.after, 0)):
            positions, reverse = key_positions(keys), keys >> 2 & 1
            shifted = positions + np.where(reverse, query.after, query.before)
            more = Found(shifted, reverse, np.zeros_like(keys), np.full_like(keys, query.own_length))
            held = join([held, more.take(shifted >= start)]).ordered()
            if ready := int(held.position.searchsorted(positions[-1], "right")):
                yield held.take(slice(ready))
                held = held.take(slice(ready, None))
        if len(held.position):
            yield held

    def total(self) -> int:
        if self._query.edits:
            return super().total()
        return self._linear.total() + int(self.tally(self._across_origins(0)).sum())

    def counts(self) -> tuple[Integers, Integers]:
        if self._query.edits:
            return super().counts()
        counts, (ids, linear) = self.tally(self._across_origins(0)), self._linear.counts()
        counts[self.scope.ids.searchsorted(ids)] += linear
        return self.scope.ids[counts > 0], counts[counts > 0]

    def explain(self) -> dict[str, int]:
        """As `Search.explain`. Hits with edits or across an origin come from decoded text, like overlaps."""
        self._checker.decompressed = 0
        if self._query.edits:
            cases, checked = (
                dict.fromkeys(("inside", "raw", "overlap", "decompressed_bases"), 0),
                self.found(),
            )
        else:
            cases, checked = self._linear.explain(), self._across_origins(0)
        cases["overlap"] += int(self.tally(checked).sum())
        cases["decompressed_bases"] += self._checker.decompressed
        return cases

    def spelled(self, found: Found) -> int:
        return self._query.length + self._query.edits + 2 * self._flank

    def details(self, found: Found) -> Details:
        if not self._names:
            return {}
        query, start, end = self._query, found.position, found.position + found.length
        matched = orient(read(self.scope, start, start, end), found.reverse)
        details: Details = {"matched": matched}
        if query.edits:
            texts, numbers = distinct(matched)
            cigars, distances = align_whole(texts, query.sets, query.edits, Pace(self.stop))
            details |= {"distance": distances[numbers], "cigar": cigars.take(numbers)}
        else:
            details["distance"] = mark_mismatches(matched, query.own_sets)[1]
        if self._flank:
            floor, ceiling = sequence_bounds(self.scope, start)
            if self._circular:  # A flank stops where it would meet its hit again.
                floor, ceiling = (
                    np.minimum(end - (ceiling - floor), start),
                    np.maximum(start + ceiling - floor, end),
                )
            left = np.stack([np.maximum(start - self._flank, floor), start])
            right = np.stack([end, np.minimum(end + self._flank, ceiling)])
            for name, one, other in ("upstream", left, right), ("downstream", right, left):
                low, high = np.where(found.reverse, other, one)
                details[name] = orient(read(self.scope, start, low, high), found.reverse)
        return {name: details[name] for name in self._names}

    def _across_origins(self, start: int) -> Iterator[Found]:
        if self._circular:
            origins = self._origins(start, self.scope.length)
            yield from self._checker.verify(self._closed(origins).clip(start, ENDLESS))

    def _origins(self, start: int, end: int) -> Stretches:
        """The starts from which a hit can pass its sequence's end."""
        whole = sequences_within(self.scope, start, end)
        return whole._replace(low=np.maximum(whole.low, whole.high - self._checker.after))

    def _closed(self, stretches: Stretches) -> Stretches:
        """As circles, less those so short that a hit would have to go round more than once."""
        kept = stretches.take(stretches.ceiling - stretches.floor >= self._query.length - self._query.edits)
        return kept._replace(floor=kept.floor - ENDLESS, ceiling=kept.ceiling + ENDLESS)

    @cached_property
    def _seeds(self) -> tuple[Lookup, Integers]:
        """The lookup, and each seed's offset in a hit without gaps, on each strand."""
        seeds = edit_seeds(self._query)
        # An unknown letter matches nothing, so whichever base lies under its mask can only do better.
        lookup = Lookup(
            self.scope, [Query(seed) for seed, _ in seeds], self._strand, self.stop, unmasked=True
        )
        return lookup, np.array([(start, self._query.length - start - len(seed)) for seed, start in seeds])

    def _with_edits(self, start: int) -> Iterator[Found]:
        (lookup, offsets), edits = self._seeds, self._query.edits

        def find(low: int, high: int) -> Integers | None:
            return lookup.find(low, high + self._checker.after, MOST_SEEDS) if lookup.located else None

        for low, high, keys in sweep_seeds(self.scope, start, self.scope.length, find):
            if keys is None:
                stretches = sequences_within(self.scope, low, high)
            else:
                inside = key_positions(keys)
                guesses = inside - offsets[keys >> POSITION_BITS + 3, keys >> 2 & 1]
                ranges = [(inside, guesses - edits - 1, guesses + edits + 2)]
                if self._circular:
                    origins = self._origins(low, high)
                    ranges.append((origins.low, origins.low, origins.high))
                stretches = unite(self.scope, *map(np.concatenate, zip(*ranges, strict=True)))
            stretches = stretches.clip(low, high)
            yield from self._checker.verify(self._closed(stretches) if self._circular else stretches)
