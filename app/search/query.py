"""A query, checked and turned into sets of bases."""

from collections.abc import Iterable, Iterator
from typing import Literal

from genodb.errors import InvalidInputError, TooLargeError
from genodb.models.requests import MOST_QUERIES, MOST_QUERY_BASES, NamedQuery

Strand = Literal["both", "forward", "reverse"]

LONGEST_QUERY = 1 << 20
MOST_DIFFERENCES = 32
LETTERS = "?ACMGRSVTWYHKDBN"  # by set: bit 0 is A, 1 is C, 2 is G and 3 is T
FIXED = 16  # added to a set that allows no mismatch
LONGEST_MOTIF = 32
WHITE_SPACE = b" \t\r\n\v\f"

_SETS = bytes(
    max(0, LETTERS.find(chr(byte).upper().translate({ord("U"): "T", ord("I"): "N"}))) if byte < 128 else 0
    for byte in range(256)
)


class Query:
    def __init__(self, text: str, name: str | None = None, mismatches: int = 0, edits: int = 0) -> None:
        self.name = text if name is None else name
        self.mismatches, self.edits = mismatches, edits
        plain = text if text.isascii() else "".join(text.split())
        self.sets = plain.encode("ascii", "replace").translate(_SETS, WHITE_SPACE)
        if 0 in self.sets:
            from genodb._app.formats.sequences.oligos import bare_bases

            plain = bare_bases(text)
            self.sets = plain.encode("ascii", "replace").translate(_SETS)
        self.length = len(self.sets)
        called = "the query" if name is None or name == text else f"the query {name[:80]}"
        if (stray := self.sets.find(0)) >= 0:
            letter = plain[stray]
            raise InvalidInputError(
                f"{called} has {letter!r} at position {stray + 1}; use A, C, G, T, U or IUPAC codes"
            )
        if not 0 < self.length <= LONGEST_QUERY:
            raise InvalidInputError(f"{called} has {self.length:,} bases; give 1 to {LONGEST_QUERY:,}")
        most = min(MOST_DIFFERENCES, (self.length - 1) // 2)
        for kind, count in ("mismatches", mismatches), ("edits", edits):
            if not 0 <= count <= most:
                raise InvalidInputError(
                    f"{called} has {self.length:,} bases, so it allows 0 to {most} {kind}, not {count}"
                )
        if mismatches and edits:
            raise InvalidInputError("give mismatches or edits, not both; edits include mismatches")
        self.own_sets, self.own_length = self.sets, self.length
        self.before = self.after = 0  # bases of a motif, which `sets` and `length` include

    def add_motif(self, motif: str, side: int) -> None:
        """Ask for these letters, with no mismatch, on the 3' or the 5' side."""
        sets = motif.encode("ascii", "replace").translate(_SETS)
        if 0 in sets or not 0 < len(sets) <= LONGEST_MOTIF:
            raise InvalidInputError(
                f"the PAM {motif[:40]!r} is not 1 to {LONGEST_MOTIF} bases or IUPAC codes, such as NGG"
            )
        if side not in (3, 5):
            raise InvalidInputError(f"a PAM lies on the side 3 or 5, not {side}")
        if self.edits:
            raise InvalidInputError("a PAM cannot be combined with edits; give mismatches")
        fixed = bytes(one | FIXED for one in sets)
        self.before, self.after = (len(sets), 0) if side == 5 else (0, len(sets))
        self.sets = fixed[: self.before] + self.own_sets + fixed[: self.after]
        self.length = len(self.sets)

    @property
    def letters(self) -> str:
        return self.sets.translate(LETTERS.encode() * 16).decode()


def within_limits(queries: Iterable[NamedQuery]) -> Iterator[NamedQuery]:
    bases = 0
    for count, query in enumerate(queries, 1):
        bases += len(query[1])
        if count > MOST_QUERIES or bases > MOST_QUERY_BASES:
            raise TooLargeError(
                f"there are over {MOST_QUERIES:,} queries or {MOST_QUERY_BASES:,} bases; search them in parts"
            )
        yield query
