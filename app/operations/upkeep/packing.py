"""Writes one pack, and moves its genomes there in the catalogue."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from genodb._app.archive.archive import Archive
from genodb._app.archive.cleanup import writing
from genodb._app.archive.folder import owner_of
from genodb._app.archive.open_files import Files
from genodb._app.archive.progress import Progress
from genodb._app.runtime.container import DamagedFileError
from genodb._app.runtime.mappings import mappings
from genodb._app.store.catalogue import blobs, genomes
from genodb._app.store.catalogue.blobs import BlobRow, apportion
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.genomes import GenomeRow, Move
from genodb._app.store.genome import StoredGenome
from genodb._app.store.packs.writer import PackSummary, write_pack
from genodb.errors import DamagedError


class Packed(NamedTuple):
    blob_id: int
    genome_ids: list[int]


class PackBuilder:
    """Builds packs in this process."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive

    def expect(self, packs: Iterable[Sequence[GenomeRow]]) -> None:
        """Hears which packs come next, for a builder that can work ahead."""

    def digest_ahead(self, progress: Progress) -> None:
        """Follows the last pack, for a builder that can take work off `finish_digests`."""

    def build(
        self, file: str, members: Sequence[GenomeRow], homes: dict[int, BlobRow], progress: Progress
    ) -> PackSummary:
        """The pack is checked and durable on return."""
        return build_pack(self._archive, file, members, homes, progress)


def pack_genomes(
    archive: Archive, planned: Sequence[GenomeRow], progress: Progress, builder: PackBuilder
) -> Packed | None:
    """The genomes share their references. Gives None if all of them have left in the meantime."""
    with archive.catalogue.read() as connection:
        members = _still_in_place(connection, planned)
        homes = blobs.by_id(connection, (row.blob_id for row in members))
    if not members:
        return None
    with writing(archive) as drafts:
        file = drafts.name_file()
        summary = builder.build(file, members, homes, progress)
        shares = apportion(summary.size, summary.member_bytes)
        with archive.catalogue.change() as connection:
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
    return Packed(blob_id, [move.genome for move in moves])


def _still_in_place(connection: Connection, rows: Sequence[GenomeRow]) -> list[GenomeRow]:
    """Those that have been neither removed nor mended."""
    places = {row.id: row.blob_id for row in genomes.by_id(connection, (row.id for row in rows))}
    return [row for row in rows if places.get(row.id) == row.blob_id]


def build_pack(
    archive: Files, file: str, members: Sequence[GenomeRow], homes: dict[int, BlobRow], progress: Progress
) -> PackSummary:
    sources = {blob_id: archive.files.blob(row) for blob_id, row in homes.items()}
    done = 0

    def read() -> Iterator[tuple[StoredGenome, str]]:
        nonlocal done
        for row in members:
            genome = sources[row.blob_id].genome(row.member)
            yield genome, genome.checksum() if genomes.is_pending(row.checksum) else row.checksum.hex()
            done += 1

    references = sources[members[0].blob_id].references
    check_files = mappings.watch([*references, *sources.values()])

    def report() -> None:
        check_files()
        if done < len(members):
            progress("packing", done, len(members))
        else:
            progress("checking", 0, None)

    try:
        return write_pack(archive.folder.blobs / file, read(), references, archive.folder.index, report)
    except DamagedFileError as error:
        if owner_of(error.path.name) == owner_of(file):  # Trying again would write the same bytes.
            raise DamagedError(
                f"a new pack failed its check, so its genomes stay as they were: {error}"
            ) from error
        raise
