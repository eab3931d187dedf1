"""Genomes that match no reference: those just encoded, and those that earlier adds have stored."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from genodb._app.archive.archive import Archive
from genodb._app.archive.cleanup import writing
from genodb._app.formats.sequences._layout import Layout
from genodb._app.formats.sequences._render import render
from genodb._app.formats.streams import Pieces, Readable
from genodb._app.index.sketch import Sketch
from genodb._app.operations.adding.batches import Arrival, Target, entry_of
from genodb._app.runtime._bases import Bases
from genodb._app.store.catalogue import blobs, genomes
from genodb._app.store.catalogue.genomes import GenomeRow, Move
from genodb._app.store.loose.encode import decode_genome
from genodb._app.store.loose.loose_blob import LooseWriter
from genodb.errors import DamagedError

HASHES = 2048
MOST_RECALLED, RECALLED_BASES = 64, 64 << 20  # Each is read whole, while an upload waits.

Frames = Callable[[], Iterator[tuple[Layout, Bases]]]


class Stray:
    """`home` is the reference that it is to be stored against, once one is found."""

    def __init__(self, name: str, frames: Frames) -> None:
        self.name, self._frames = name, frames
        self.home: Target | None = None
        self.sketch, self.bases, self.pieces = Sketch(HASHES), 0, 0
        for layout, bases in frames():
            self.sketch.add(layout, bases)
            self.bases += layout.length
            self.pieces += len(layout.marks) + len(layout.masks) // 3  # A run of N parts a sequence too.

    @classmethod
    def of(cls, arrival: Arrival) -> "Stray":
        return cls(arrival.name, partial(decode_genome, arrival.genome, arrival.target.references))

    def text(self) -> Readable:
        """Its FASTA, byte for byte."""
        return Pieces(render(*frame) for frame in self._frames())


def recall(archive: Archive, like: Sequence[Stray]) -> dict[GenomeRow, Stray]:
    """The latest stored strays of about the length of these, by which genomes that come singly meet."""
    lengths, names = [one.bases for one in like], {one.name for one in like}
    with archive.catalogue.read() as connection:
        rows = genomes.latest_strays(connection, min(lengths) // 2, max(lengths) * 2, MOST_RECALLED)
        homes = blobs.by_id(connection, (row.blob_id for row in rows))
    found, room = {}, RECALLED_BASES
    for row in rows:
        if room > 0 and row.name not in names:
            room -= row.bases
            with suppress(DamagedError):  # That is for `verify`, and must not keep others out.
                genome = archive.files.blob(homes[row.blob_id]).genome(row.member)
                found[row] = Stray(row.name, partial(map, genome.frame, genome.frames))
    return found


def move_stored(archive: Archive, row: GenomeRow, again: Arrival) -> None:
    """Let a stored stray lie against its new reference, as `again` does. All else about it stays."""
    target, summary = again.target, again.genome.summary
    if summary.checksum != row.checksum.hex():
        raise DamagedError(f"genome {row.name!r} does not match its checksum; run `genodb verify`")
    with writing(archive) as drafts:
        file = drafts.name_file()
        with LooseWriter(archive.folder.blobs / file, target.references) as writer:
            member = writer.add(again.genome)
            writer.finish([row.name])
        new = entry_of(0, row.name, summary, target, member, writer.size).row
        with archive.catalogue.change() as connection:
            drafts.confirm(connection)
            # Compaction may have moved it meanwhile, and a user may have removed it.
            present = [one for one in genomes.by_id(connection, [row.id]) if one.checksum == row.checksum]
            if not present:
                return
            links = [link.id for link in target.links]
            blob_id = blobs.add(connection, file, links, packed=False, size=writer.size, members=1, live=1)
            move = Move(row.id, present[0].blob_id, member, new.stored_bytes, new.blocks, new.method)
            genomes.move(connection, [move], blob_id)
            genomes.settle_stray(connection, row.id, new.unmatched_bases)
        drafts.committed(file)
