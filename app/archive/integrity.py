"""Checks one stored file from its first byte to its last, trusting no earlier check."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from genodb._app.archive.archive import Archive
from genodb._app.archive.recovery import DamagedBlobError, Recovery
from genodb._app.runtime.container import DamagedFileError
from genodb._app.runtime.parallel import ordered_map
from genodb._app.store.catalogue import blobs, genomes, references
from genodb._app.store.catalogue.genomes import GenomeRow, is_pending
from genodb.errors import DamagedError

if TYPE_CHECKING:
    from genodb._app.store.blob import Blob


def check_blob(
    archive: Archive, blob_id: int, on_decoded: Callable[[], None] | None = None
) -> DamagedBlobError | None:
    """With `on_decoded`, each genome must also decode to its checksum. A blob that is gone passes."""

    def check() -> None:
        with archive.catalogue.read() as connection:
            row = blobs.by_id(connection, [blob_id]).get(blob_id)
            members = genomes.in_blobs(connection, [blob_id]) if on_decoded else []
        if row:
            archive.folder.drop_copies(row.file)
            blob = archive.files.open_blob(
                row, [archive.files.reference(link.file) for link in row.references]
            )
            blob.verify()
            if on_decoded:
                _decode_all(blob, members, on_decoded)

    return _damage_found(archive, check)


def check_reference(archive: Archive, name: str) -> DamagedBlobError | None:
    """Its indexes too, which are built if need be. A reference that is gone passes."""

    def check() -> None:
        with archive.catalogue.read() as connection:
            row = references.by_name(connection, [name]).get(name)
        if row:
            archive.folder.drop_copies(row.file)
            archive.files.distrust(row.file)
            reference = archive.files.reference(row.file)
            reference.verify()
            if reference.checksum() != row.checksum.hex():
                raise DamagedFileError(reference.path, "does not decode to what was uploaded")

    return _damage_found(archive, check)


def _decode_all(blob: "Blob", members: list[GenomeRow], on_decoded: Callable[[], None]) -> None:
    def decodes(row: GenomeRow) -> bool:
        try:
            genome = blob.genome(row.member)
            checksum = genome.checksum(1 if len(members) > 1 else None)
            return (
                genome.size == row.fasta_bytes if is_pending(row.checksum) else checksum == row.checksum.hex()
            )
        except DamagedFileError:
            raise
        except DamagedError:  # A kernel does not know which file it reads.
            return False

    for sound in ordered_map(decodes, members):
        if not sound:
            raise DamagedFileError(blob.path, "does not decode to what was uploaded")
        on_decoded()


def _damage_found(archive: Archive, check: Callable[[], None]) -> DamagedBlobError | None:
    try:
        Recovery(archive).run(check)
    except DamagedBlobError as error:
        return error
    return None
