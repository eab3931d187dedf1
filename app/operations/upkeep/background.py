"""Compacts while a server runs."""

import logging
import threading
import time

from genodb._app.archive.archive import Archive
from genodb._app.archive.cleanup import purge_catalogue
from genodb._app.operations.upkeep.compact import Compaction
from genodb._app.store.catalogue import blobs
from genodb.errors import DeadlineError

# A search scans each loose genome, so past these numbers compaction does not wait for a pause.
MOST_LOOSE_BLOBS = 64
MOST_LOOSE_GENOMES = 20_000
POLL_SECONDS = 0.5
RETRY_SECONDS = 60.0

log = logging.getLogger("genodb.compaction")


class BackgroundCompactor:
    """A thread for each server process, of which one compacts at a time. `auto_compact` can turn it off."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="compactor", daemon=True)
        self._seen = self._settled = -1  # generations: the latest, and the latest with nothing left to do
        self._seen_at = time.monotonic()

    def start(self) -> None:
        if self._archive.settings.auto_compact and not self._archive.folder.read_only:
            self._thread.start()

    def stop(self) -> None:
        """Abandon the pack in hand, and wait for the thread."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        poll = min(POLL_SECONDS, max(self._archive.settings.quiet_seconds / 2, 0.01))
        while not self._stopping.wait(poll):
            try:
                self._look()
            except Exception:
                if not self._stopping.is_set():
                    log.exception("compaction failed, and will be tried again in %g s", RETRY_SECONDS)
                    self._stopping.wait(RETRY_SECONDS)

    def _look(self) -> None:
        generation = self._archive.catalogue.generation()
        changed = generation != self._seen
        if changed:
            self._seen, self._seen_at = generation, time.monotonic()
            self._archive.files.close_deleted()
        quiet = time.monotonic() - self._seen_at >= self._archive.settings.quiet_seconds
        if generation == self._settled or not (quiet or (changed and self._piled_up())):
            return
        with self._archive.folder.compaction_lock(wait=False) as held:
            if not held:
                return
            compaction = Compaction(self._archive, self._check_stop, thorough=False)
            compaction.merge_all()
            if quiet:
                compaction.finish_indexes()
                compaction.finish_digests()
                purge_catalogue(self._archive)
                self._settled = generation
        report = compaction.report()
        if report.packs_written:
            log.info("packed %d genomes; packs written: %d", report.genomes, report.packs_written)
        for reason in report.skipped:
            log.warning("not packed: %s", reason)

    def _piled_up(self) -> bool:
        with self._archive.catalogue.read() as connection:
            loose = [blob.live for blob in blobs.every(connection) if not blob.packed]
        return len(loose) >= MOST_LOOSE_BLOBS or sum(loose) >= MOST_LOOSE_GENOMES

    def _check_stop(self, stage: str, done: int, total: int | None) -> None:
        if self._stopping.is_set():
            raise DeadlineError("the server is stopping")
