"""Deletes files that nothing needs.

A blob goes only on evidence: the catalogue discarded it, or its writer ended without committing it. So a
catalogue that is lost or out of date never costs a blob.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from genodb._app.archive.archive import Archive
from genodb._app.archive.folder import UNFINISHED, explaining_disk, file_names, owner_of
from genodb._app.archive.locks import CLAIM_SUFFIX, Claim, probe_claim, token_of
from genodb._app.runtime.container import PARTIAL_SUFFIX, sync_folder
from genodb._app.store.catalogue import blobs, counters, digest_prefixes
from genodb.errors import GenodbError


@contextmanager
def writing(archive: Archive) -> Iterator["Drafts"]:
    """On leaving, each file that the drafts named is in the catalogue or is gone."""
    with explaining_disk(archive.folder.root):
        claim = archive.folder.claim()
    drafts = Drafts(claim)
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

    def __init__(self, claim: Claim) -> None:
        self._claim = claim
        self.pending: set[str] = set()

    def name_file(self) -> str:
        file = self._claim.name_file()
        self.pending.add(file)
        return file

    def committed(self, file: str) -> None:
        self.pending.remove(file)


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
    indexes = [name for name in file_names(folder.index) if not name.endswith(UNFINISHED)]
    temporary = [name for name in file_names(folder.blobs) if name.endswith(PARTIAL_SUFFIX)]
    claimed = set(_claim_tokens(archive))
    with archive.catalogue.read() as connection:
        in_use = blobs.files_in_use(connection)
    for name in indexes:
        if owner_of(name) not in in_use and token_of(name) not in claimed:
            (folder.index / name).unlink(missing_ok=True)
    for name in temporary:
        if token_of(name) not in claimed:
            (folder.blobs / name).unlink(missing_ok=True)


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


def _claim_tokens(archive: Archive) -> list[str]:
    names = file_names(archive.folder.locks)
    return [name.removesuffix(CLAIM_SUFFIX) for name in names if name.endswith(CLAIM_SUFFIX)]


def _clear_dead_claims(archive: Archive) -> None:
    for token in _claim_tokens(archive):
        with probe_claim(archive.folder.locks, token) as alive:
            if not alive:
                _clear_uncommitted(archive, token)
                (archive.folder.locks / f"{token}{CLAIM_SUFFIX}").unlink(missing_ok=True)


def _clear_uncommitted(archive: Archive, token: str) -> None:
    # A commit that failed or was killed may lie whole in SQLite's log, unseen, and count after a crash.
    # The next commit overwrites it, or on PostgreSQL waits for it. So a finished blob goes only after one.
    names = file_names(archive.folder.blobs)
    finished = any(token_of(name) == token and not name.endswith(PARTIAL_SUFFIX) for name in names)
    with archive.catalogue.change() if finished else archive.catalogue.read() as connection:
        listed = blobs.files_in_use(connection) | blobs.discarded_files(connection)
    _delete(archive, lambda file: token_of(file) == token and file not in listed)


def _delete(archive: Archive, unwanted: Callable[[str], bool]) -> None:
    """Blobs, with their indexes and temporary files."""
    for folder in (archive.folder.index, archive.folder.blobs):
        names = [name for name in file_names(folder) if unwanted(owner_of(name))]
        for name in names:
            (folder / name).unlink(missing_ok=True)
        if names:
            sync_folder(folder)
