"""A query, checked and turned into sets of bases."""

from typing import Literal

from genodb.errors import InvalidInputError

Strand = Literal["both", "forward", "reverse"]

LONGEST_QUERY = 1 << 20
MOST_DIFFERENCES = 32
LETTERS = "?ACMGRSVTWYHKDBN"  # by set: bit 0 is A, 1 is C, 2 is G and 3 is T
WHITE_SPACE = b" \t\r\n\v\f"

_SETS = bytes(
    max(0, LETTERS.find(chr(byte).upper().replace("U", "T"))) if byte < 128 else 0 for byte in range(256)
)


class Query:
    def __init__(self, text: str, name: str | None = None, mismatches: int = 0, edits: int = 0) -> None:
        self.name = text if name is None else name
        self.mismatches, self.edits = mismatches, edits
        plain = text if text.isascii() else "".join(text.split())
        self.sets = plain.encode("ascii", "replace").translate(_SETS, WHITE_SPACE)
        self.length = len(self.sets)
        called = "the query" if name is None or name == text else f"the query {name[:80]}"
        if (stray := self.sets.find(0)) >= 0:
            letter = plain.translate(dict.fromkeys(WHITE_SPACE))[stray]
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

    @property
    def letters(self) -> str:
        return self.sets.translate(LETTERS.encode() * 16).decode()
