"""Stores a reference and builds its indexes."""

import time
from collections.abc import Sequence
from functools import partial

from genodb._app.archive.archive import Archive
from genodb._app.archive.cleanup import erase_discarded_unless_busy, writing
from genodb._app.archive.integrity import check_reference
from genodb._app.archive.names import check_name
from genodb._app.archive.progress import Meter, Progress, no_progress
from genodb._app.archive.recovery import Recovery
from genodb._app.archive.selection import reference_rows
from genodb._app.compress.methods.allowance import Allowance
from genodb._app.formats.sequences.fasta import FastaReader
from genodb._app.formats.streams import Readable
from genodb._app.operations.adding.batches import Target
from genodb._app.operations.adding.gathering import one_genome
from genodb._app.runtime.container import Container
from genodb._app.store.catalogue import counters, references
from genodb._app.store.catalogue.blobs import ReferenceLink
from genodb._app.store.catalogue.references import ReferenceRow
from genodb._app.store.references.reference import KIND, VERSION, write_reference
from genodb.errors import ConflictError, InvalidInputError
from genodb.models import Added


def add_reference(
    archive: Archive, name: str, source: Readable, progress: Progress = no_progress, *, chosen: bool = False
) -> Added:
    """The same content again mends a damaged file, and takes up indexing where it was interrupted."""
    check_name("reference", name)
    source = Meter(progress).watch(source)
    with writing(archive) as drafts:
        file = drafts.name_file()
        memory = archive.settings.memory
        with one_genome(source, archive.folder.root, archive.settings.max_upload) as text:
            reader = FastaReader(text, Allowance(memory).frame_size)
            summary = write_reference(archive.folder.blobs / file, reader, memory, name, chosen=chosen)
        if not summary.bases:
            raise InvalidInputError("the file has headers but no bases, so it cannot serve as a reference")
        checksum = bytes.fromhex(summary.checksum)
        size = Container(archive.folder.blobs / file, KIND, VERSION).size
        with archive.catalogue.read() as connection:
            earlier = references.by_name(connection, [name]).get(name)
        damage = check_reference(archive, name) if earlier and earlier.checksum == checksum else None
        with archive.change() as connection:
            drafts.confirm(connection)
            earlier = references.by_name(connection, [name]).get(name)
            repaired = bool(earlier and damage and damage.file == earlier.file)
            if earlier is None:
                (new_id,) = counters.allocate_ids(connection, 1)
                facts = summary.size, size, summary.bases, summary.sequences, int(time.time())
                references.add(connection, ReferenceRow(new_id, name, file, checksum, *facts, chosen))
            elif earlier.checksum != checksum:
                raise ConflictError(f"reference {name!r} holds other content; choose another name")
            elif repaired:
                references.replace_file(connection, earlier, file, size)
            if earlier and earlier.chosen and not (chosen or repaired):
                references.adopt(connection, earlier)
        if earlier is None or repaired:
            drafts.committed(file)
    if repaired:
        erase_discarded_unless_busy(archive)
    index_reference(archive, name, progress)
    return Added(
        name=name,
        created=earlier is None,
        bases=summary.bases,
        fasta_bytes=summary.size,
        stored_bytes=size,
        checksum=summary.checksum,
        repaired=repaired,
        warnings=[*text.warnings, *summary.warnings],
    )


def open_target(archive: Archive, names: Sequence[str], method: str) -> Target:
    """Of the references that are named, or else of all. Call it within a `Recovery`."""
    with archive.catalogue.read() as connection:
        rows = reference_rows(connection, names) or references.every(connection.unlimited())
    links = tuple(ReferenceLink(row.id, row.name, row.file, row.chosen) for row in rows)
    return Target(links, tuple(archive.files.reference(row.file) for row in rows), method)


def index_reference(archive: Archive, name: str, progress: Progress) -> None:
    """Build whichever of its indexes are missing."""

    def build() -> None:
        with archive.catalogue.read() as connection:
            row = references.by_name(connection, [name]).get(name)
        if row:
            archive.files.reference(row.file).build_indexes(partial(progress, "indexing"))

    Recovery(archive).run(build)
