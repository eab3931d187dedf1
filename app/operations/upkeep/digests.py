"""Computes the digests that refget needs, and pending checksums. The caller holds the compaction lock."""

import threading
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from genodb._app.archive.archive import Archive
from genodb._app.archive.checksums import with_checksums
from genodb._app.archive.progress import Progress
from genodb._app.archive.recovery import DamagedBlobError, Recovery
from genodb._app.runtime.mappings import mappings
from genodb._app.store.blob import Blob
from genodb._app.store.catalogue import blobs, digests, genomes, references
from genodb._app.store.catalogue.genomes import GenomeRow
from genodb._app.store.digesting import digest_genomes

# Each batch is committed, so an interruption loses no more than one.
BATCH_BASES = 8 << 30
BATCH_SEQUENCES = 20_000


def finish_digests(archive: Archive, progress: Progress) -> list[DamagedBlobError]:
    """Gives the damage that kept some sequences from being read."""
    with archive.catalogue.read() as connection:
        reference_ids = digests.pending(connection, digests.REFERENCES)
        rows = genomes.by_id(connection, digests.pending(connection, digests.GENOMES))
        unchecked = genomes.without_checksum(connection)
        bases = sum(row.bases for row in references.every(connection) if row.id in reference_ids)
    work = _Digesting(archive, progress, bases + sum(row.bases for row in rows))
    tasks = [partial(work.reference, reference_id) for reference_id in reference_ids]
    tasks += [partial(work.checksums, ids) for ids in digest_batches(unchecked)]
    tasks += [partial(work.genomes, ids) for ids in digest_batches(rows)]
    for task in tasks:
        known = -1
        while known < len(work.damage):  # Try again without the file that turned out damaged.
            known = len(work.damage)
            try:
                Recovery(archive).run(task)
            except DamagedBlobError as error:
                work.damage[error.file] = error
    return list(work.damage.values())


def digest_batches(rows: Sequence[GenomeRow]) -> Iterator[list[int]]:
    ids: list[int] = []
    bases = sequences = 0
    for row in rows:
        ids.append(row.id)
        bases, sequences = bases + row.bases, sequences + row.sequence_count
        if bases >= BATCH_BASES or sequences >= BATCH_SEQUENCES or row is rows[-1]:
            yield ids
            ids, bases, sequences = [], 0, 0


class _Digesting:
    def __init__(self, archive: Archive, progress: Progress, total: int) -> None:
        self._archive, self._progress = archive, progress
        self._done, self._total = 0, total
        self._lock = threading.Lock()
        self.damage: dict[str, DamagedBlobError] = {}

    def reference(self, reference_id: int) -> None:
        with self._archive.catalogue.read() as connection:
            rows = [row for row in references.every(connection) if row.id == reference_id]
        if rows and rows[0].file not in self.damage:
            reference = self._archive.files.reference(rows[0].file)
            (found,) = digest_genomes([reference], partial(self._advance, mappings.watch([reference])))
            with self._archive.catalogue.write() as connection:
                digests.add(connection, digests.REFERENCES, {reference_id: found})

    def checksums(self, ids: list[int]) -> None:
        with_checksums(self._archive, self._open(ids)[0], partial(self._progress, "checksumming", 0, None))

    def genomes(self, ids: list[int]) -> None:
        rows, opened = self._open(ids)
        distinct = {row.checksum: row for row in rows}
        sources = [opened[row.blob_id].genome(row.member) for row in distinct.values()]
        used = {reference for blob in opened.values() for reference in blob.references}
        advance = partial(self._advance, mappings.watch([*opened.values(), *used]))
        found = dict(zip(distinct, digest_genomes(sources, advance), strict=True))
        with self._archive.catalogue.write() as connection:
            digests.add(connection, digests.GENOMES, {row.id: found[row.checksum] for row in rows})

    def _open(self, ids: list[int]) -> tuple[list[GenomeRow], dict[int, Blob]]:
        """Without those that known damage affects."""
        with self._archive.catalogue.read() as connection:
            rows = genomes.by_id(connection, ids)
            homes = blobs.by_id(connection, {row.blob_id for row in rows})
        sound = [home for home in homes.values() if not any(map(home.needs, self.damage))]
        opened = {home.id: self._archive.files.blob(home) for home in sound}
        return [row for row in rows if row.blob_id in opened], opened

    def _advance(self, check_files: Callable[[], None], size: int) -> None:
        check_files()
        with self._lock:
            self._done = min(self._done + size, self._total)
            self._progress("digesting", self._done, self._total)
