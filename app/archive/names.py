"""The rules for the names of genomes, references and cohorts, and how messages list names."""

import unicodedata
from collections.abc import Collection, Sequence

from genodb._app.formats.sequences.names import LONGEST_NAME as LONGEST_NAME
from genodb.errors import InvalidInputError, NotFoundError

_NAMES_SHOWN = 10
_JOINERS = "\u200c\u200d"  # invisible, but part of ordinary Persian and Indic spelling


def check_name(kind: str, name: str) -> None:
    if not name.strip():
        raise InvalidInputError(f"a {kind} needs a name")
    if len(name) > LONGEST_NAME:
        raise InvalidInputError(
            f"the {kind} name {name[:40]!r}... has {len(name):,} characters; shorten it to {LONGEST_NAME}"
        )
    if not name.isprintable():
        for character in name:
            # Cn is a character newer than this Python's tables.
            if not (
                character.isprintable()
                or character in _JOINERS
                or unicodedata.category(character) in ("Zs", "Cn")
            ):
                raise InvalidInputError(
                    f"the {kind} name {name!r} holds {character!r}, which is not printable; choose another"
                )
    if not {".", ".."}.isdisjoint(name.split("/")):
        raise InvalidInputError(
            f"the {kind} name {name!r} has . or .. between slashes, which URLs lose; choose another"
        )


def not_found(kind: str, name: str, candidates: Collection[str]) -> NotFoundError:
    from difflib import get_close_matches

    name = name[: LONGEST_NAME + 1]
    if near := get_close_matches(name, list(candidates)):
        return NotFoundError(f"no {kind} is named {name!r}; the nearest: {listing(near)}")
    return NotFoundError(f"no {kind} is named {name!r}; list the {kind}s to see their names")


def listing(names: Sequence[str]) -> str:
    shown = ", ".join(map(repr, names[:_NAMES_SHOWN]))
    return shown if len(names) <= _NAMES_SHOWN else f"{shown} and {len(names) - _NAMES_SHOWN:,} more"


def chosen_positions(references: Sequence[str]) -> str:
    """Users know positions from a standard. On another genome, the same number may mean another base."""
    return (
        f"positions on {listing(references)}, which genodb chose from your genomes, may not be the usual "
        "ones; for those of a standard reference, add it to a new archive before the genomes"
    )
