"""Deletes files that nothing needs.

A blob goes only on evidence: the catalogue discarded it, or its writer ended without committing it. So a
catalogue that is lost or out of date never costs a blob.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from genodb._app.archive.archive import Archive
from genodb._app.archive.folder import explaining_disk, file_names, owner_of
from genodb._app.archive.locks import Claim, token_of
from genodb._app.index import kmer_table
from genodb._app.runtime.container import PARTIAL_SUFFIX, UNFINISHED, sync_folder
from genodb._app.store.catalogue import blobs, counters, digest_prefixes, references
from genodb._app.store.catalogue.connection import Connection
from genodb.errors import GenodbError


@contextmanager
def writing(archive: Archive) -> Iterator["Drafts"]:
    """On leaving, each file that the drafts named is in the catalogue or is gone."""
    with explaining_disk(archive.folder.root):
        claim = archive.folder.claim()
    drafts = Drafts(archive, claim)
    try:
        with explaining_disk(archive.folder.root):
            _clear_dead_claims(archive)
            yield drafts
    finally:
        tidy = False
        try:
            # An error here would hide the first. The claim stays instead, and the next writer clears up.
            with suppress(GenodbError, OSError):
                if drafts.pending:
                    _clear_uncommitted(archive, claim.token)
                tidy = True
        finally:
            claim.release(tidy=tidy)


class Drafts:
    """Names the blobs that one operation writes, and remembers which of them it has yet to commit."""

    def __init__(self, archive: Archive, claim: Claim) -> None:
        self._archive, self._claim = archive, claim
        self.pending: set[str] = set()

    def name_file(self) -> str:
        file = self._claim.name_file()
        self.pending.add(file)
        return file

    def confirm(self, connection: Connection) -> None:
        """Call within each transaction that lists one of these files in the catalogue."""
        self._archive.folder.confirm_claim(connection, self._claim.token)

    def committed(self, file: str) -> None:
        self.pending.remove(file)
        self._claim.note_committed(file)


def erase_discarded(archive: Archive) -> None:
    """The caller holds the compaction lock."""
    with archive.catalogue.read() as connection:
        files = blobs.discarded_files(connection)
    if files:
        _delete(archive, files.__contains__)
        with archive.catalogue.write() as connection:
            blobs.forget_discarded(connection, files)
        archive.files.close_deleted()


def erase_discarded_unless_busy(archive: Archive) -> None:
    """A compactor at work will do it instead."""
    with archive.folder.compaction_lock(wait=False) as held:
        if held:
            erase_discarded(archive)


def clear_leftovers(archive: Archive) -> None:
    """All that dead processes left. The caller holds the compaction lock."""
    erase_discarded(archive)
    _clear_dead_claims(archive)
    folder = archive.folder
    with folder.indexes_unused() as unused:
        for name in file_names(folder.index) if unused else ():
            if name.endswith(UNFINISHED):
                (folder.index / name).unlink(missing_ok=True)
    # Look at files, then claims, then the catalogue: a writer leaves its claim only after its last commit.
    indexes = [name for name in folder.names(folder.index) if not name.endswith(UNFINISHED)]
    stored = folder.names(folder.blobs)
    claimed = set(folder.claims())
    with folder.ended_claims() as ended:
        with archive.catalogue.read() as connection:
            in_use = blobs.files_in_use(connection)
            listed = in_use | blobs.discarded_files(connection)
            # The first release stored the k-mer table of a small reference too.
            unread = {
                f"{row.file}.kmers" for row in references.every(connection) if row.bases < kmer_table.STORED
            }
        orphans = [name for name in indexes if owner_of(name) not in in_use or name in unread]
        temporary = [name for name in stored if name.endswith(PARTIAL_SUFFIX)]
        late = [name for name in stored if token_of(name) in ended and name not in listed]
        for part, names in (folder.index, orphans), (folder.blobs, temporary + late):
            folder.delete(part, [name for name in names if token_of(name) not in claimed])


def purge_catalogue(archive: Archive) -> None:
    """Erase what was removed from the catalogue's own files, and give back their spare room."""
    with archive.catalogue.read() as connection:
        state = counters.read(connection)
        due = state.removals != state.purged_removals or digest_prefixes.is_outgrown(connection)
    if due:
        with archive.catalogue.write() as connection:
            digest_prefixes.rewrite(connection)
            counters.note_removal(connection)  # of whole digests; after a crash, the next run goes on
            state = counters.read(connection)
        archive.catalogue.rewrite()
        with archive.catalogue.write() as connection:
            counters.note_purge(connection, state.removals)
    archive.catalogue.empty_log()


def _clear_dead_claims(archive: Archive) -> None:
    for token in archive.folder.claims():
        with archive.folder.probe_claim(token) as alive:
            if not alive:
                _clear_uncommitted(archive, token)
                archive.folder.end_claim(token)


def _clear_uncommitted(archive: Archive, token: str) -> None:
    # A commit that failed or was killed may lie whole in SQLite's log, unseen, and count after a crash.
    # The next commit overwrites it, or on PostgreSQL waits for it. So a finished blob goes only after one.
    names = archive.folder.names(archive.folder.blobs)
    finished = any(token_of(name) == token and not name.endswith(PARTIAL_SUFFIX) for name in names)
    with archive.catalogue.change() if finished else archive.catalogue.read() as connection:
        listed = blobs.files_in_use(connection) | blobs.discarded_files(connection)
    listed |= archive.folder.committed_under(token)
    _delete(archive, lambda file: token_of(file) == token and file not in listed)


def _delete(archive: Archive, unwanted: Callable[[str], bool]) -> None:
    """Blobs, with their indexes and temporary files."""
    folder = archive.folder
    for part in folder.blobs, folder.index:  # The other way round, a reader would build an index again.
        if names := [name for name in folder.names(part) if unwanted(owner_of(name))]:
            folder.delete(part, names)
            sync_folder(part)
