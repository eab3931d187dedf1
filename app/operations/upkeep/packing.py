"""Writes one pack, and moves its genomes there in the catalogue."""

import threading
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from genodb._app.archive.archive import Archive
from genodb._app.archive.cleanup import writing
from genodb._app.archive.folder import owner_of
from genodb._app.archive.progress import Progress
from genodb._app.runtime.container import DamagedFileError
from genodb._app.runtime.mappings import mappings
from genodb._app.store.blob import Parsed
from genodb._app.store.catalogue import blobs, genomes
from genodb._app.store.catalogue.blobs import BlobRow, apportion
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.genomes import GenomeRow, Move
from genodb._app.store.packs.index import Workers
from genodb._app.store.packs.writer import PackSummary, Source, parse_again, write_pack
from genodb.errors import DamagedError

_SHARING_METHODS = ("default", "variants")  # whose parses give equal variation equal junctions


class Packed(NamedTuple):
    blob_id: int
    genome_ids: list[int]
    rest: list[GenomeRow]  # for which it had no room


class PackBuilder(Workers):
    """Does compaction's work in this process."""

    def digest_ahead(self, progress: Progress) -> None:
        """Follows the last pack, for a builder that can take work off `finish_digests`."""


def pack_genomes(
    archive: Archive, planned: Sequence[GenomeRow], progress: Progress, builder: PackBuilder
) -> Packed | None:
    """The genomes share their references. Gives None if all that it took have left in the meantime."""
    with archive.catalogue.read() as connection:
        members = _still_in_place(connection, planned)
        homes = blobs.by_id(connection, (row.blob_id for row in members))
    if not members:
        return None
    with writing(archive) as drafts:
        file = drafts.name_file()
        summary = _build(archive, file, members, homes, progress, builder)
        shares = apportion(summary.size, summary.member_blocks)
        members, rest = members[: len(shares)], members[len(shares) :]
        with archive.catalogue.change() as connection:
            drafts.confirm(connection)
            staying = {row.id for row in _still_in_place(connection, members)}
            moves = [
                Move(row.id, row.blob_id, number, shares[number], summary.member_blocks[number], row.method)
                for number, row in enumerate(members)
                if row.id in staying
            ]
            if not moves:
                return None
            reference_ids = [link.id for link in homes[members[0].blob_id].references]
            blob_id = blobs.add(
                connection,
                file,
                reference_ids,
                packed=True,
                size=summary.size,
                members=len(members),
                live=len(moves),
            )
            genomes.move(connection, moves, blob_id)
        drafts.committed(file)
    return Packed(blob_id, [move.genome for move in moves], rest)


def _still_in_place(connection: Connection, rows: Sequence[GenomeRow]) -> list[GenomeRow]:
    """Those that have been neither removed nor mended."""
    places = {row.id: row.blob_id for row in genomes.by_id(connection, (row.id for row in rows))}
    return [row for row in rows if places.get(row.id) == row.blob_id]


def _build(
    archive: Archive,
    file: str,
    members: Sequence[GenomeRow],
    homes: dict[int, BlobRow],
    progress: Progress,
    workers: Workers,
) -> PackSummary:
    sources = {blob_id: archive.files.blob(row) for blob_id, row in homes.items()}
    references, begun = sources[members[0].blob_id].references, set()

    def read(row: GenomeRow) -> Parsed:
        begun.add(row.id)
        if homes[row.blob_id].packed or row.method in _SHARING_METHODS:
            return sources[row.blob_id].parsed(row.member)
        return parse_again(sources[row.blob_id].genome(row.member), references)

    check_files = mappings.watch([*references, *sources.values()])
    reporting = threading.Lock()

    def report() -> None:
        check_files()
        with reporting:
            if len(begun) < len(members):
                progress("packing", len(begun), len(members))
            else:
                progress("indexing", 0, None)

    try:
        return write_pack(
            archive.folder.blobs / file,
            [Source(partial(read, row), row.bases, row.blocks, row.name) for row in members],
            references,
            archive.folder.index,
            memory=archive.settings.pack_memory,
            workers=workers,
            stop=report,
        )
    except DamagedFileError as error:
        if owner_of(error.path.name) == owner_of(file):  # Trying again would write the same bytes.
            raise DamagedError(
                f"a new pack failed its check, so its genomes stay as they were: {error}"
            ) from error
        raise
