"""Reads files of queries and primers, for the command, the page and Python alike."""

from functools import partial
from itertools import islice

from genodb._app.archive.archive import Archive
from genodb._app.archive.names import listing
from genodb._app.archive.selection import reference_rows
from genodb._app.formats.sequences.oligos import Oligo
from genodb._app.formats.sequences.queries import read_oligos, unwrapped
from genodb._app.formats.streams import Input, Readable
from genodb._app.formats.tables.primers import read_pairs
from genodb._app.store.catalogue import references
from genodb._app.store.references.reference import Reference
from genodb.errors import InvalidInputError, NotFoundError, TooLargeError
from genodb.models import NamedPrimers, NamedSequence, PrimerList, QueryList
from genodb.models.requests import MOST_QUERIES

LARGEST_FILE = 64 << 20
_UNMASKED = "give a BED file with bases, or a reference that is not masked"
_OTHER = "give the bases in a seventh column, or name the reference, as with `genodb pcr --reference`"


def list_queries(
    archive: Archive, source: Readable, reference: str | None = None, unwrap: bool = False
) -> QueryList:
    warnings: list[str] = []
    oligos = list(islice(read_oligos(Input(source, LARGEST_FILE), warnings), MOST_QUERIES + 1))
    if len(oligos) > MOST_QUERIES:
        raise TooLargeError(f"there are over {MOST_QUERIES:,} queries; split the file")
    oligos = [one for one in _spell(archive, reference, warnings, oligos) if one.sequence]
    if unwrap and len(joined := unwrapped(oligos)) < len(oligos):
        warnings.append(f"the {len(oligos):,} lines were read as one sequence; name them to keep them apart")
        oligos = joined
    return QueryList([NamedSequence(one.name, one.sequence) for one in oligos], _few(warnings))


def list_primers(archive: Archive, source: Readable, reference: str | None = None) -> PrimerList:
    warnings: list[str] = []
    pairs = read_pairs(Input(source, LARGEST_FILE), partial(_spell, archive, reference, warnings), warnings)
    if not (whole := [NamedPrimers(*pair) for pair in pairs if all(pair[1:])]):
        raise InvalidInputError(f"the reference lacks a primer of each pair; {_UNMASKED}")
    return PrimerList(whole, _few(warnings))


def _few(warnings: list[str]) -> list[str]:
    return warnings if len(warnings) <= 10 else [*warnings[:10], f"and {len(warnings) - 10:,} more"]


def _spell(archive: Archive, reference: str | None, warnings: list[str], oligos: list[Oligo]) -> list[Oligo]:
    """Those that have only a place get the reference's bases, and none where it is masked."""
    bare = [(one, one.place) for one in oligos if one.place and not one.sequence]
    if not bare:
        return oligos
    if sum(place.end - place.start for _, place in bare) > LARGEST_FILE:
        raise TooLargeError(f"the BED file spans over {LARGEST_FILE:,} bases; split it")
    with archive.catalogue.read() as connection:
        rows = references.every(connection) if reference is None else reference_rows(connection, [reference])
    opened = {row.name: archive.files.reference(row.file) for row in rows}
    lines = {place.sequence: one.line for one, place in reversed(bare)}
    homes = {name: _find(opened, name, line, len(lines) == 1, warnings) for name, line in lines.items()}

    def spelt(one: Oligo) -> Oligo:
        if one.sequence or one.place is None:
            return one
        (home, number), (name, start, end) = homes[one.place.sequence], one.place
        if end > (length := home.sequences.lengths[number]):
            raise InvalidInputError(
                f"line {one.line} ends at {end:,}, but {name} has {length:,} bases; {_OTHER}"
            )
        letters = b"".join(home.letters(number, start, end, one.side == "reverse")).decode("latin-1")
        # As a query, an N would match everywhere.
        return one if letters.upper().strip("ACGTU") else one._replace(sequence=letters.upper())

    oligos = list(map(spelt, oligos))
    if masked := [str(one.name) for one in oligos if not one.sequence]:
        if len(masked) == len(oligos):
            raise InvalidInputError(f"the reference has unknown bases at every row; {_UNMASKED}")
        warnings.append(
            f"left out, with their pairs, since the reference has unknown bases there: {listing(masked)}; "
            + _UNMASKED
        )
    return oligos


def _find(
    opened: dict[str, Reference], name: str, line: int, alone: bool, warnings: list[str]
) -> tuple[Reference, int]:
    """By its name, or that less its version. A virus goes by many names, so the only sequence will do too."""
    known = [(key, at, text) for key, one in opened.items() for at, text in enumerate(one.sequences.names)]
    found = [one for one in known if one[2] == name]
    found = found or [one for one in known if one[2].partition(".")[0] == name.partition(".")[0]]
    found = found or (known if alone and len(known) == 1 else [])
    if not found:
        raise NotFoundError(
            f"line {line} has no bases, and no reference has its sequence {name[:80]!r}; "
            f"add that with `genodb add-reference`, {_OTHER}"
        )
    if len(found) > 1:
        raise InvalidInputError(
            f"line {line} has no bases, and {name[:80]!r} may be in any of "
            f"{listing([one[0] for one in found])}; {_OTHER}"
        )
    key, number, text = found[0]
    if text != name:
        warnings.append(
            f"no reference has {name[:80]!r}, so the bases are from {text!r} of the reference {key!r}; "
            "check that it is the same sequence"
        )
    return opened[key], number
