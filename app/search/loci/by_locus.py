"""A query's hits as loci: each distinct text at each place of a reference, with its number of carriers."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Flags, Integers
from genodb._app.search.exact._locus_tally import LocusTally
from genodb._app.search.exact.finders import Finder, Stop
from genodb._app.search.exact.search import Lookup
from genodb._app.search.inexact._mismatches import mark_mismatches
from genodb._app.search.inexact._texts import orient
from genodb._app.search.inexact.listing import Details, Found, Listing
from genodb._app.search.query import Query
from genodb._app.search.scope import Scope
from genodb._app.store.references.reference import Reference

MEMORY = 1 << 29  # for the loci of one part of a scope
NOWHERE = 1 << 30  # in place of a reference, so that these loci come last
READ_TOGETHER = 1 << 16  # Loci this close share one reading of the reference.
_PLAIN = np.frombuffer(
    bytes(byte if byte in b"ACGT" else ord("T" if byte == ord("U") else "N") for byte in range(256)), np.uint8
)

Keys = NDArray[np.void]  # with the fields reference, sequence, start, end, reverse and text


class Loci(NamedTuple):
    keys: Keys
    carriers: Integers

    @property
    def matched(self) -> Strings:
        texts = np.ascontiguousarray(self.keys["text"])
        return Strings(texts.view(np.uint8), np.arange(len(texts) + 1) * texts.itemsize)


def find_loci(scope: Scope, query: Query, files: list[str], stop: Stop) -> Loci:
    """On both strands. References are numbered as their `files` are."""
    found = [Loci(np.zeros(0, _key_type(query)), np.zeros(0, np.int64))]
    for finder in Lookup(scope, [query], "both", stop).finders:
        keys, carriers = _tallied(finder, query, files)[1]
        found.append(Loci(keys[carriers > 0], carriers[carriers > 0]))
    return merge_loci(found)


class LocusHits(Listing):
    """The hits of some loci: those whose keys `choose` flags."""

    def __init__(
        self, scope: Scope, query: Query, files: list[str], choose: Callable[[Keys], Flags], stop: Stop
    ) -> None:
        super().__init__(scope, stop)
        self._query, kept = query, [np.zeros((0, 2), np.int64)]
        for finder in Lookup(scope, [query], "both", stop).finders:
            tally, loci = _tallied(finder, query, files)
            if (wanted := choose(loci.keys)).any():
                tally.keep_hits(wanted.view(np.uint8))
                finder.tally_loci(tally)  # Again, so that no other locus's hits are ever held.
                kept.append(tally.kept_hits())
        positions, reverse = np.unique(np.concatenate(kept), axis=0).T.copy()
        self._found = Found(positions, reverse, 0 * positions, np.full_like(positions, query.own_length))

    def found(self, start: int = 0) -> Iterator[Found]:
        yield self._found.take(self._found.position >= start)

    def details(self, found: Found) -> Details:
        matched = orient(self.scope.extract(found.position, found.position + found.length), found.reverse)
        return {"distance": mark_mismatches(matched, self._query.own_sets)[1], "matched": matched}


def _tallied(finder: Finder, query: Query, files: list[str]) -> tuple[LocusTally, Loci]:
    """The loci are in the tally's order, and some may have no carrier."""
    tally = LocusTally(query.before, query.own_length, query.after, finder.numbered, MEMORY)
    finder.tally_loci(tally)
    rows, carriers = tally.table()
    keys = np.zeros(len(rows), _key_type(query))
    keys["reference"], keys["reverse"] = NOWHERE, rows[:, 3]
    letters = np.ascontiguousarray(rows[:, 4:]).view(np.uint8)[:, : query.own_length]
    keys["text"] = np.ascontiguousarray(letters).view(keys.dtype["text"]).reshape(-1)
    for number, reference in enumerate(finder.part.references):
        own, starts = rows[:, 0] == number, reference.sequences.starts
        low, high = rows[own, 1], rows[own, 2]
        middle = np.clip((low + high) // 2, 0, starts[-1] - 1)
        sequence = starts.searchsorted(middle, "right") - 1
        floor, ceiling = starts[sequence], starts[sequence + 1]
        keys["reference"][own], keys["sequence"][own] = files.index(reference.path.name), sequence
        keys["start"][own] = np.clip(low, floor, ceiling) - floor
        keys["end"][own] = np.clip(high, floor, ceiling) - floor
    return tally, Loci(keys, carriers)


def merge_loci(parts: Iterable[Loci]) -> Loci:
    """Of genomes that no two parts share. The result is in order."""
    keys, carriers = map(np.concatenate, zip(*parts, strict=True))
    keys, numbers = np.unique(keys, return_inverse=True)
    return Loci(keys, np.bincount(numbers, carriers, len(keys)).astype(np.int64))


def in_reference(loci: Loci, query: Query, reference: Reference, stop: Stop) -> Flags:
    """Whether the reference has each text at its place, and the motif beside it. All lie on it."""
    keys, answers = loci.keys, np.zeros(len(loci.keys), np.bool_)
    starts = keys["start"] - np.where(keys["reverse"], query.after, query.before)
    fits = (keys["end"] - keys["start"] == query.own_length) & (starts >= 0)
    fits &= starts + query.length <= np.asarray(reference.sequences.lengths)[keys["sequence"]]
    rows = np.flatnonzero(fits)
    apart = (np.diff(keys["sequence"][rows]) != 0) | (np.diff(keys["start"][rows] // READ_TOGETHER) != 0)
    motif = query.sets[: query.before] + query.sets[query.length - query.after :]
    own = np.s_[query.before : query.before + query.own_length]
    for near in np.split(rows, np.flatnonzero(apart) + 1) if len(rows) else ():
        stop()
        low, high = int(starts[near].min()), int(starts[near].max()) + query.length
        read = b"".join(reference.letters(int(keys["sequence"][near[0]]), low, high)).upper()
        windows = np.lib.stride_tricks.sliding_window_view(
            _PLAIN[np.frombuffer(read, np.uint8)], query.length
        )
        turned = orient(_as_strings(windows[starts[near] - low]), np.ascontiguousarray(keys["reverse"][near]))
        letters = turned.data[: len(near) * query.length].reshape(len(near), -1)
        same = (letters[:, own] == keys["text"][near].view(np.uint8).reshape(len(near), -1)).all(axis=1)
        if motif:
            same &= mark_mismatches(_as_strings(np.delete(letters, own, axis=1)), motif)[1] == 0
        answers[near] = same
    return answers


def _as_strings(letters: NDArray[np.uint8]) -> Strings:
    return Strings(letters.flatten(), np.arange(len(letters) + 1) * letters.shape[1])


def _key_type(query: Query) -> np.dtype[np.void]:
    numbers = [(name, "i8") for name in ("reference", "sequence", "start", "end", "reverse")]
    return np.dtype([*numbers, ("text", f"S{query.own_length}")])
