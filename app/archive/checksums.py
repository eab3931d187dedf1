"""Computes the checksums that are pending, since a genome made from variants is stored without its text.

Until then its row holds a fingerprint. Equal fingerprints mean equal texts; unequal ones prove nothing.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress

from genodb._app.archive.archive import Archive
from genodb._app.archive.recovery import Recovery
from genodb._app.archive.selection import find_genome
from genodb._app.runtime.parallel import ordered_map, threads_for
from genodb._app.store.catalogue import blobs, genomes
from genodb._app.store.catalogue.blobs import BlobRow
from genodb._app.store.catalogue.genomes import GenomeRow, is_pending
from genodb.errors import DiskFullError

_unsaved: dict[bytes, bytes] = {}  # by fingerprint: what a read-only or full folder could not keep


def with_checksums(
    archive: Archive, rows: Sequence[GenomeRow], check: Callable[[], None] = lambda: None
) -> list[GenomeRow]:
    """The same rows, without any that left while pending. `check` follows each text, and may raise."""
    pending = {row.id: row for row in rows if is_pending(row.checksum)}
    if not pending:
        return list(rows)

    def compute() -> dict[bytes, bytes]:
        found = {row.checksum: _unsaved[row.checksum] for row in pending.values() if row.checksum in _unsaved}
        with archive.catalogue.read() as connection:
            present = genomes.by_id(connection, pending)
            homes = blobs.by_id(connection, {row.blob_id for row in present})
        found.update(
            (pending[row.id].checksum, row.checksum) for row in present if not is_pending(row.checksum)
        )
        distinct = {row.checksum: row for row in present if pending[row.id].checksum not in found}

        def checksum(row: GenomeRow) -> bytes:
            genome = archive.files.blob(homes[row.blob_id]).genome(row.member)
            return bytes.fromhex(genome.checksum(1 if len(distinct) > 1 else None))

        threads = threads_for(sum(row.bases for row in distinct.values()), len(distinct))
        results = ordered_map(checksum, distinct.values(), threads)
        for fingerprint, result in zip(distinct, results, strict=True):
            found[fingerprint] = result
            check()
        return found

    found = Recovery(archive).run(compute)
    if not _save(archive, {row.id: found[row.checksum] for row in pending.values() if row.checksum in found}):
        _unsaved.update(found)
    checked = (row._replace(checksum=found.get(row.checksum, row.checksum)) for row in rows)
    return [row for row in checked if not is_pending(row.checksum)]


def find_with_checksum(archive: Archive, name: str) -> tuple[GenomeRow, BlobRow]:
    while True:
        row, home = find_genome(archive, name)
        if rows := with_checksums(archive, [row]):
            return rows[0], home


def _save(archive: Archive, checksums: dict[int, bytes]) -> bool:
    if not archive.folder.read_only:
        with suppress(DiskFullError), archive.catalogue.change() as connection:
            genomes.set_checksums(connection, checksums)
            return True
    return False
