"""Selects genomes by the variants that they carry."""

import re
from collections.abc import Sequence
from itertools import takewhile
from operator import eq
from typing import NamedTuple

import numpy as np

from genodb._app.archive.archive import Archive
from genodb._app.archive.names import chosen_positions, listing, not_found
from genodb._app.archive.recovery import Recovery
from genodb._app.archive.selection import require_readable, selected_ids
from genodb._app.archive.snapshot import Snapshot, contains
from genodb._app.runtime.arrays import Integers, Octets
from genodb._app.search.variants._copies import LONGEST_VARIANT
from genodb._app.search.variants._edits import Edits
from genodb._app.search.variants.calling import (
    CARRIED,
    Calling,
    Variant,
    plain_letters,
    variants_in,
    windows_over,
)
from genodb._app.store.catalogue.blobs import BlobRow
from genodb._app.store.references.reference import Reference
from genodb.errors import InvalidInputError
from genodb.models.requests import Selection

_SPELLINGS = (
    re.compile(
        r"(?:(?P<name>.+):)?(?P<ref>[ACGTU]+)(?P<position>[0-9]{1,15})(?P<alt>[ACGTU]+)", re.IGNORECASE
    ),
    re.compile(
        r"(?:(?P<name>.+):)?(?P<position>[0-9][0-9,]{0,19}):(?P<ref>[ACGTU]+)[:>](?P<alt>[ACGTU]+)",
        re.IGNORECASE,
    ),
)


class Named(NamedTuple):
    """What a variant's name stands for."""

    reference_name: str
    reference: Reference
    sequence: int
    variants: list[Variant]  # rows of `genodb variants`
    whole: Variant  # the change as one row, which a genome may have in place of those
    warnings: list[str]


def numbered_members(snapshot: Snapshot, ids: Integers) -> list[tuple[BlobRow, Integers]]:
    """The blobs that hold these genomes, each with the place of its members in `ids`, or -1."""
    return [
        (view.row, np.where(contains(ids, view.member_ids), ids.searchsorted(view.member_ids), -1))
        for view in snapshot.blobs_holding(ids)
    ]


def carriers_of(archive: Archive, snapshot: Snapshot, selection: Selection) -> Integers:
    """Those that the rest of a selection names, and that carry every one of its variants."""
    rest = selection.as_a(Selection, with_variant=None)
    ids = selected_ids(archive, snapshot, rest)

    def find() -> Integers:
        now = archive.snapshot()  # Compaction may have moved them since.
        return _carriers(archive, now, ids[contains(now.ids, ids)], selection.with_variant or ())

    return Recovery(archive, rest).run(find)


def _carriers(archive: Archive, snapshot: Snapshot, ids: Integers, names: Sequence[str]) -> Integers:
    for named in read_variants(archive, snapshot, ids, names):
        ids = ids[(calls_of(archive, snapshot, ids, named) == CARRIED).all(axis=1)]
    return ids


def read_variants(archive: Archive, snapshot: Snapshot, ids: Integers, names: Sequence[str]) -> list[Named]:
    views = snapshot.blobs_holding(ids) or snapshot.blobs  # A misspelling is an error even without genomes.
    require_readable(archive, (view.row for view in views))
    links = {link.name: link for view in views for link in view.row.references}
    references = {name: archive.files.reference(link.file) for name, link in links.items()}
    chosen = {name for name, link in links.items() if link.chosen}
    return [_read(name, references, chosen) for name in names]


def calls_of(archive: Archive, snapshot: Snapshot, ids: Integers, named: Named) -> Octets:
    """For each genome and each of a name's rows."""
    starts = [start for start, _, _ in (*named.variants, named.whole)]
    windows = windows_over((named.sequence, start, start + 1) for start in starts)
    # A stand-in is genome 0 and carries them all, so that there are calls even where no real genome does.
    members = numbered_members(snapshot, ids)
    blobs = [(archive.files.blob(row), numbers + (numbers >= 0)) for row, numbers in members]
    calling = Calling(named.reference, blobs, len(ids) + 1, windows)
    columns = {variant: column for column, variant in enumerate(named.variants)}
    wanted = np.zeros((len(ids), len(columns)), np.uint8)
    has_whole = np.zeros(len(ids), np.bool_)
    for number in range(len(windows)):
        for found, calls in calling.call(number, named.variants).batches():
            known = [at for at, one in enumerate(found) if one in columns]
            wanted[:, [columns[found[at]] for at in known]] = calls[1:, known]
            if named.whole in found:
                has_whole = calls[1:, found.index(named.whole)] == CARRIED
    wanted[has_whole] = CARRIED
    return wanted


def _read(text: str, references: dict[str, Reference], chosen: set[str]) -> Named:
    shown, short = repr(text[:80]), text.strip() if len(text) <= 2 * LONGEST_VARIANT else ""
    parts = _SPELLINGS[0].fullmatch(short) or _SPELLINGS[1].fullmatch(short)
    if not parts:
        raise InvalidInputError(
            f"the variant {shown} is not written as A23403G or chr20:1000:A:G; give bases, not amino acids, "
            "and give an insertion or deletion with the base before it, as in chr20:1000:AT:A"
        )
    label, sequence = _sequence_of(shown, parts["name"], references)
    reference = references[label]
    warnings = [chosen_positions([label])] if label in chosen else []
    ref, alt = (parts[key].upper().replace("U", "T").encode() for key in ("ref", "alt"))
    start, length = int(parts["position"].replace(",", "")) - 1, int(reference.sequences.lengths[sequence])
    end = start + len(ref)
    if start < 0 or end > length:
        fault = f"the variant {shown} lies outside its sequence, which runs from 1 to {length:,}"
        raise InvalidInputError("; ".join([fault, *warnings]))
    floor, ceiling = max(0, start - LONGEST_VARIANT), min(length, end + 1)
    letters = plain_letters(reference, sequence, floor, ceiling)
    if (there := letters[start - floor : end - floor]) != ref:
        raise InvalidInputError(
            f"the variant {shown} does not fit the reference, which has {there[:80].decode()} there; "
            + (warnings[0] if warnings else "positions count its bases from 1")
        )
    edits = Edits(letters, floor, floor, ceiling)
    edits.spell(start, end, alt)
    if not (variants := variants_in(edits, letters, floor)):
        raise InvalidInputError(f"the variant {shown} changes nothing, or lies beside an N of the reference")
    return Named(label, reference, sequence, sorted(set(variants)), _trimmed(start, ref, alt), warnings)


def _trimmed(start: int, ref: bytes, alt: bytes) -> Variant:
    """Without the bases that both texts end with, and then those that they start with."""

    def shared(one: bytes, other: bytes) -> int:
        return sum(takewhile(bool, map(eq, one, other)))

    tail = shared(ref[::-1], alt[::-1])
    ref, alt = ref[: len(ref) - tail], alt[: len(alt) - tail]
    head = shared(ref, alt)
    return start + head, ref[head:].decode(), alt[head:].decode()


def _sequence_of(shown: str, name: str | None, references: dict[str, Reference]) -> tuple[str, int]:
    having = {label: one for label, one in references.items() if name is None or name in one.sequences.names}
    if not having and name:
        for label, one in references.items():  # References may share their sequences' names.
            if name.startswith(f"{label}:") and name[len(label) + 1 :] in one.sequences.names:
                return label, one.sequences.names.index(name[len(label) + 1 :])
    if not having:
        known = [known for one in references.values() for known in one.sequences.names]
        raise not_found("sequence of a reference", name or shown, known)
    if len(having) > 1:
        raise InvalidInputError(
            f"the variant {shown} may be on any of {listing(list(having))}; "
            "write it as REFERENCE:SEQUENCE:1000:A:G, or select the genomes of one reference"
        )
    ((label, reference),) = having.items()
    names = reference.sequences.names
    if name is None and len(names) != 1:
        raise InvalidInputError(f"the variant {shown} needs its sequence, as in {names[0]}:1000:A:G")
    return label, 0 if name is None else names.index(name)
