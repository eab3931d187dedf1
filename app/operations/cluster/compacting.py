"""Builds packs on workers. The command plans and commits them just as it does alone, so they are the same."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from genodb._app.archive.archive import Archive
from genodb._app.archive.folder import file_names
from genodb._app.archive.progress import Progress
from genodb._app.operations.cluster.scheduler import Cluster, Task
from genodb._app.operations.cluster.worker import Site
from genodb._app.operations.upkeep.digests import digest_batches
from genodb._app.operations.upkeep.packing import PackBuilder, build_pack
from genodb._app.runtime.container import DamagedFileError, sync_folder
from genodb._app.runtime.digests import Digest
from genodb._app.store.catalogue import blobs, digests, genomes
from genodb._app.store.catalogue.blobs import BlobRow
from genodb._app.store.catalogue.genomes import GenomeRow
from genodb._app.store.digesting import digest_genomes
from genodb._app.store.packs.writer import PackSummary


class ClusterPackBuilder(PackBuilder):
    def __init__(self, archive: Archive, cluster: Cluster) -> None:
        super().__init__(archive)
        self._cluster = cluster
        self._begun: dict[tuple[GenomeRow, ...], Any] = {}

    def expect(self, packs: Iterable[Sequence[GenomeRow]]) -> None:
        self._begun = {}
        for members in packs:
            wanted = {row.blob_id for row in members}
            with self._archive.catalogue.read() as connection:
                homes = blobs.by_id(connection, wanted)
            if homes.keys() == wanted:
                self._begun[tuple(members)] = self._cluster.submit(_build, members, homes)

    def build(
        self, file: str, members: Sequence[GenomeRow], homes: dict[int, BlobRow], progress: Progress
    ) -> PackSummary:
        progress("packing on workers", 0, None)
        # It is begun afresh if one of its genomes has left, or after a failure.
        future = self._begun.pop(tuple(members), None) or self._cluster.submit(_build, members, homes)
        built: tuple[Path, PackSummary] = self._cluster.result(future)
        draft, summary = built
        folder = self._archive.folder
        for name in file_names(folder.index):
            if name.startswith(f"{draft.name}."):
                (folder.index / name).rename(folder.index / name.replace(draft.name, file))
        draft.rename(folder.blobs / file)
        sync_folder(folder.blobs)
        return summary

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


def _build(site: Site, members: Sequence[GenomeRow], homes: dict[int, BlobRow]) -> tuple[Path, PackSummary]:
    draft = site.draft()
    return draft, build_pack(site, draft.name, members, homes, site.check)
