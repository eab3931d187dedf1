"""Turns what a user points at into the genomes to store: opens bundles, chooses among files, and names them.

The command, Python and the routes all come through `gather`.
"""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

from genodb._app.archive.names import listing
from genodb._app.formats.recognise import bundle_kind
from genodb._app.formats.spool import Spool, Window
from genodb._app.formats.streams import Input, Readable
from genodb._app.operations.adding.chromosomes import join_chromosomes
from genodb._app.operations.adding.folders import PassedOver, assemblies_among
from genodb._app.operations.adding.naming import name_files
from genodb._app.operations.adding.uploads import Upload, genome_name, is_variant_name, peek
from genodb.errors import InvalidInputError, TooLargeError
from genodb.models.files import NO_GENOME, is_worth_a_look, stem_and_kind

if TYPE_CHECKING:
    from genodb._app.formats.bundles import Unpacker

MOST_DEPTH = 3
_BAD_INPUT = (InvalidInputError, TooLargeError)


def gather(
    uploads: Iterable[Upload],
    spool: Path | None,
    limit: int,
    warn: Callable[[str], None],
    *,
    split: bool = False,
    ungap: bool = False,
) -> list[Upload]:
    """The files to store, in order. Nothing is raised for a bad one: it fails when it is opened.

    What cannot be read where it lies waits in the folder `spool`. `warn` hears what was passed over.
    """
    given, store, passed = list(uploads), Spool(spool), PassedOver()
    files: list[Upload] = []
    for _, run in groupby(given, lambda upload: (upload.folder or id(upload), upload.named and upload.name)):
        group = list(run)
        # Opening each of several pipes now could wait for ever on whatever feeds them in turn.
        found = [one for upload in group for one in _unpack(upload, store, limit, passed, len(given) == 1)]
        if len(found) == 1 and found[0].folder is None:
            files += found
        else:
            files += _choose(group[0], found, limit, passed)
    if not split:
        files = name_files(files, limit, passed, warn)
    for note in passed.notes():
        warn(note)
    return [replace(upload, named=True, ungap=ungap) for upload in files]


@contextmanager
def one_genome(source: Readable, spool: Path | None, limit: int, ungap: bool = False) -> Iterator[Input]:
    """The FASTA of a stream, or of the one assembly in it if it is a bundle."""
    notes: list[str] = []
    (upload,) = gather([Upload.of_stream("", source)], spool, limit, notes.append, ungap=ungap)
    with upload.open() as opened:
        text = upload.text(opened, limit)
        text.warnings += notes
        yield text


def require_one(uploads: list[Upload]) -> None:
    """Raise unless these files of a folder, which were given one name, hold one assembly."""
    with _choose(uploads[0], uploads, sys.maxsize, PassedOver())[0].open():
        pass


def _choose(origin: Upload, found: list[Upload], limit: int, passed: PassedOver) -> list[Upload]:
    """Among the files of one folder or bundle, of which `origin` is the first as it was given."""
    whole = replace(origin, label=origin.folder or origin.label)
    kind = "folder" if origin.folder else "archive"
    chosen = join_chromosomes(assemblies_among(found, limit, passed), limit)
    if not chosen:
        remedy = "name the files" if origin.folder else "if it came from NCBI dehydrated, rehydrate it first"
        return [whole.refused(InvalidInputError(f"the {kind} {NO_GENOME}; {remedy}"))]
    if not origin.named:
        return chosen
    if len(chosen) > 1 or is_variant_name(chosen[0].label):
        names = listing([upload.label for upload in chosen])
        cause = f"a name is for one genome, but the {kind} has {names}; give one FASTA, or use no name"
        return [whole.refused(InvalidInputError(cause))]
    return [replace(chosen[0], name=origin.name, named=True)]


def _unpack(upload: Upload, spool: Spool, limit: int, passed: PassedOver, alone: bool) -> list[Upload]:
    """The upload, or if it is a bundle the files in it."""
    if stem_and_kind(upload.label)[1] != "bundle" and (upload.folder or not (alone or upload.size)):
        return [upload]
    upload, start = peek(upload, 512)
    if not bundle_kind(start or b""):
        return [upload]
    from genodb._app.formats.bundles import Unpacker

    try:
        return list(_members(upload, Unpacker(spool, limit, is_worth_a_look), passed, 1))
    except _BAD_INPUT as error:
        return [upload.refused(error)]


def _members(bundle: Upload, unpacker: "Unpacker", passed: PassedOver, depth: int) -> Iterator[Upload]:
    if depth > MOST_DEPTH:
        raise InvalidInputError(f"archives lie over {MOST_DEPTH} deep in it; unpack it and add the folder")
    with bundle.open() as source:
        members = unpacker.members(Window.of_file(bundle.path, bundle.size or 0) if bundle.path else source)
    for member in sorted(members, key=lambda member: member.path.split("/")):
        label = f"{bundle.label}/{member.path}" if bundle.label else member.path
        if member.open is None:
            passed.add("as links, whose files are not in the archive", label)
            continue
        upload = Upload(genome_name(label), label, member.open, member.size, None, bundle.label or ".", False)
        if stem_and_kind(label)[1] == "bundle" and bundle_kind(peek(upload, 512)[1] or b""):
            yield from _members(upload, unpacker, passed, depth + 1)
        else:
            yield upload
