"""Merges blobs into packs, and erases what was removed."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import compress

from genodb._app.archive.archive import Archive
from genodb._app.archive.cleanup import clear_leftovers, erase_discarded, purge_catalogue
from genodb._app.archive.folder import explaining_disk
from genodb._app.archive.progress import Progress, no_progress
from genodb._app.archive.recovery import DamagedBlobError, Recovery
from genodb._app.operations.adding.references import index_reference
from genodb._app.operations.upkeep.digests import finish_digests
from genodb._app.operations.upkeep.packing import PackBuilder, pack_genomes
from genodb._app.operations.upkeep.policy import Candidate, next_merge, work_of
from genodb._app.runtime._buffers import release_freed_memory
from genodb._app.store.catalogue import blobs, genomes, references
from genodb._app.store.catalogue.blobs import BlobRow
from genodb._app.store.catalogue.genomes import GenomeRow
from genodb._app.store.labels import read_labels
from genodb._app.store.packs.pack import Pack
from genodb._app.store.packs.writer import LARGEST_MEMORY, weigh
from genodb.models import CompactReport


def compact(
    archive: Archive, progress: Progress = no_progress, builder: PackBuilder | None = None
) -> CompactReport:
    """Finish all work that is pending at the call, after any other compactor has finished its own."""
    with explaining_disk(archive.folder.root), archive.folder.compaction_lock(wait=True):
        compaction = Compaction(archive, progress, thorough=True, builder=builder)
        compaction.merge_all()
        compaction.finish_indexes()
        compaction.finish_digests()
        purge_catalogue(archive)
        return compaction.report()


def pack_new(
    archive: Archive, progress: Progress = no_progress, builder: PackBuilder | None = None
) -> list[str]:
    """Pack what is loose, with only those packs that are not much larger. Gives why some stay loose."""
    with explaining_disk(archive.folder.root), archive.folder.compaction_lock(wait=True):
        compaction = Compaction(archive, progress, thorough=False, builder=builder)
        compaction.merge_all(erasing=False)
        return compaction.report().skipped


class Compaction:
    """One run, by the holder of the compaction lock.

    Blobs that arrive and genomes that leave during it are the next run's work, so that it always ends.
    """

    def __init__(
        self, archive: Archive, progress: Progress, *, thorough: bool, builder: PackBuilder | None = None
    ) -> None:
        self._archive = archive
        self._builder = builder or PackBuilder()
        self._progress = progress
        self._thorough = thorough
        self._budget = min(archive.settings.pack_memory, LARGEST_MEMORY)
        self._before = self._blobs()
        self._written: set[int] = set()
        self._full: set[int] = set()  # Merging these again would only give them again.
        self._mislabelled: set[int] = set()
        self._packed: set[int] = set()
        self._skipped: dict[str, str] = {}

    def merge_all(self, *, erasing: bool = True) -> None:
        """Unless `erasing`, a pack is not rewritten merely because a genome has left it."""
        clear_leftovers(self._archive)
        for blob in self._before if self._thorough else ():
            with suppress(DamagedBlobError):
                if blob.packed and Recovery(self._archive).run(partial(self._holds_old_name, blob.id)):
                    self._mislabelled.add(blob.id)
        while sources := self._next_merge(erasing):
            with self._archive.catalogue.read() as connection:
                rows = genomes.in_blobs(connection, (blob.id for blob in sources))
            members = self._packable(rows, {blob.id: blob.file for blob in sources})
            try:
                while members:
                    members = Recovery(self._archive).run(partial(self._pack, members))
                    erase_discarded(self._archive)
            except DamagedBlobError as error:
                self._skipped[error.file] = str(error)
        erase_discarded(self._archive)
        release_freed_memory()

    def finish_indexes(self) -> None:
        """Build those that an interruption left unbuilt, or that were deleted."""
        with self._archive.catalogue.read() as connection:
            names = [row.name for row in references.every(connection)]
        tasks = [partial(index_reference, self._archive, name, self._progress) for name in names]
        tasks += [
            partial(Recovery(self._archive).run, partial(self._open, blob.id))
            for blob in self._blobs()
            if blob.packed
        ]
        for task in tasks:
            try:
                task()
            except DamagedBlobError as error:
                self._skipped[error.file] = str(error)

    def finish_digests(self) -> None:
        self._builder.digest_ahead(self._progress)
        for error in finish_digests(self._archive, self._progress):
            self._skipped.setdefault(error.file, str(error))

    def report(self) -> CompactReport:
        after = self._blobs()
        return CompactReport(
            genomes=len(self._packed),
            packs_written=len(self._written),
            blobs_removed=len({blob.id for blob in self._before} - {blob.id for blob in after}),
            bytes_before=sum(blob.size for blob in self._before),
            bytes_after=sum(blob.size for blob in after),
            skipped=list(self._skipped.values()),
        )

    def _blobs(self) -> list[BlobRow]:
        with self._archive.catalogue.read() as connection:
            return blobs.every(connection)

    def _open(self, blob_id: int) -> None:
        with self._archive.catalogue.read() as connection:
            rows = blobs.by_id(connection, [blob_id])
        for row in rows.values():
            if isinstance(pack := self._archive.files.blob(row), Pack):
                pack.open_pieces()

    def _holds_old_name(self, blob_id: int) -> bool:
        """After `rename`, the pack must be written again to erase that, and for `recover` to find the new."""
        snapshot = self._archive.snapshot()
        for row, member_ids, ids in snapshot.blobs:
            if row.id == blob_id:
                blob = self._archive.files.blob(row)
                if labels := read_labels(blob.container, blob.contents):
                    return list(compress(labels, (member_ids >= 0).tolist())) != snapshot.names(ids).tolist()
        return False

    def _next_merge(self, erasing: bool) -> list[BlobRow]:
        with self._archive.catalogue.read() as connection:
            rows = blobs.every(connection)
            totals = genomes.totals_by_blob(connection)
        ours = {blob.id for blob in self._before} | (self._written - self._full)
        candidates = []
        for blob in rows:
            if blob.id in ours and not any(map(blob.needs, self._skipped)):
                total = totals[blob.id]
                if blob.id in self._written or not erasing:
                    blob = blob._replace(members=blob.live)
                elif blob.id in self._mislabelled:
                    blob = blob._replace(members=blob.live + 1)
                # A pool takes nearly two bits a base. That of loose genomes is not known yet.
                pooled = min(total.unmatched_bases, 4 * blob.size) if blob.packed else 0
                work = work_of(total.genomes, total.blocks, total.unmatched_bases)
                candidates.append(Candidate(blob, work, weigh(total.genomes, pooled)))
        return next_merge(
            candidates, self._budget, self._archive.files.capacity // 2, thorough=self._thorough
        )

    def _packable(self, rows: list[GenomeRow], files: dict[int, str]) -> list[GenomeRow]:
        """A genome that no pack can hold stays loose, and must not keep the others from being packed."""
        packable = []
        for row in rows:
            if weigh(1, row.unmatched_bases) <= LARGEST_MEMORY:
                packable.append(row)
            else:
                self._skipped[files[row.blob_id]] = (
                    f"genome {row.name!r} differs too much from its reference to be packed, and stays loose; "
                    "remove it, and add it against a closer reference"
                )
        return packable

    def _pack(self, planned: Sequence[GenomeRow]) -> list[GenomeRow]:
        """Gives those for which the pack had no room."""
        if not (packed := pack_genomes(self._archive, planned, self._progress, self._builder)):
            return []
        self._written.add(packed.blob_id)
        self._packed.update(packed.genome_ids)
        if packed.rest:
            self._full.add(packed.blob_id)
        return packed.rest
