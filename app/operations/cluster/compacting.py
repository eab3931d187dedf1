"""Codes and indexes the pieces of packs, and digests genomes, on workers, just as one machine does."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from genodb._app.archive.archive import Archive
from genodb._app.archive.progress import Progress
from genodb._app.operations.cluster.scheduler import Cluster, Task
from genodb._app.operations.cluster.worker import Site
from genodb._app.operations.upkeep.digests import digest_batches
from genodb._app.operations.upkeep.packing import PackBuilder
from genodb._app.runtime.container import PARTIAL_SUFFIX, DamagedFileError
from genodb._app.runtime.digests import Digest
from genodb._app.store.catalogue import blobs, digests, genomes
from genodb._app.store.catalogue.blobs import BlobRow
from genodb._app.store.catalogue.genomes import GenomeRow
from genodb._app.store.digesting import digest_genomes
from genodb._app.store.packs.index import PieceWork, Result
from genodb._app.store.packs.pieces import Stop


class ClusterPackBuilder(PackBuilder):
    def __init__(self, archive: Archive, cluster: Cluster) -> None:
        self._archive, self._cluster = archive, cluster

    def map(self, work: PieceWork[Result], pieces: int, stop: Stop) -> Iterator[Result]:
        files = tuple(reference.path.name for reference in work.references)
        tasks = ((_do_piece, type(work), work.paths, files, number) for number in range(pieces))
        # A pack's draft stays out of an object store, unless workers need it.
        bucket = self._archive.folder.bucket
        drafts = {f"blobs/{path.name}": path for path in work.paths if path.name.endswith(PARTIAL_SUFFIX)}
        if bucket:
            for key, path in drafts.items():
                bucket.put(key, path)
        for result in self._cluster.results(tasks):
            stop()
            yield result
        if bucket:
            bucket.delete(list(drafts))

    def digest_ahead(self, progress: Progress) -> None:
        catalogue = self._archive.catalogue
        with catalogue.read() as connection:
            pending = genomes.by_id(connection, digests.pending(connection, digests.GENOMES))

        def task(ids: list[int]) -> Task:
            with catalogue.read() as connection:
                rows = genomes.by_id(connection, ids)
                return _digest, rows, blobs.by_id(connection, (row.blob_id for row in rows))

        done = 0
        for found in self._cluster.results(map(task, digest_batches(pending))):
            with catalogue.write() as connection:
                digests.add(connection, digests.GENOMES, found)
            progress("digesting on workers", done := done + len(found), len(pending))


def _digest(site: Site, rows: list[GenomeRow], homes: dict[int, BlobRow]) -> dict[int, Sequence[Digest]]:
    try:
        opened = {blob_id: site.files.blob(home) for blob_id, home in homes.items()}
        sources = [opened[row.blob_id].genome(row.member) for row in rows]
        return dict(zip((row.id for row in rows), digest_genomes(sources, site.check), strict=True))
    except DamagedFileError:
        return {}  # The command takes up what is left, and mends or names the damage.


def _do_piece(
    site: Site,
    kind: Callable[..., PieceWork[object]],
    paths: tuple[Path, ...],
    files: tuple[str, ...],
    number: int,
) -> object:
    known, work = site.work
    if known != paths:  # Opening reads the whole pool, so a pack's pieces share that.
        own = [site.folder.own(path) for path in paths]
        site.work = paths, (work := kind(*own, [site.files.reference(file) for file in files]))
        if site.post and own[0].name.endswith(PARTIAL_SUFFIX):
            own[0].unlink(
                missing_ok=True
            )  # Nothing would evict this copy, which is read on without its name.
    return work(number, site.check)
