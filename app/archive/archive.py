"""One open data folder."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from functools import partial
from typing import Self

from genodb._app.archive import pairing
from genodb._app.archive.folder import explaining_disk, open_folder
from genodb._app.archive.open_files import OpenFiles
from genodb._app.archive.settings import Settings
from genodb._app.archive.snapshot import Snapshot
from genodb._app.runtime.container import sync_folder
from genodb._app.runtime.files import make_folder
from genodb._app.store.catalogue import migrate, schema
from genodb._app.store.catalogue.blobs import BlobRow
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.database import Catalogue
from genodb._app.store.catalogue.genomes import GenomeRow
from genodb._app.store.catalogue.sqlite import LogInUseError
from genodb._app.store.catalogue.tokens import TokenRow
from genodb._app.store.catalogue.visibility import Limit
from genodb.errors import DamagedError, DiskFullError, GenodbError, InvalidInputError, NotFoundError


class Archive:
    """Open one in each process, and share it between threads. Without `create`, the archive must exist."""

    def __init__(self, settings: Settings, *, create: bool = True) -> None:
        self.settings = settings
        if settings.storage and not settings.database_url:
            raise InvalidInputError(
                "GENODB_STORAGE needs a catalogue on PostgreSQL; set GENODB_DATABASE_URL too"
            )
        self.folder = open_folder(settings)
        self.files = OpenFiles(self.folder, settings.memory)
        self.cursor_key = b""  # masks cursors; a limited token has a secret one
        self._precondition: Callable[[Connection], None] = lambda _: None
        self._snapshot: Snapshot | None = None
        self._refreshing = threading.Lock()
        self.places: dict[str, tuple[int, GenomeRow, BlobRow]] = {}  # of `find_genome`, by generation
        try:
            self._open(create, self.folder.why_unwritable())
        except LogInUseError as error:
            self._open(create, str(error))
        except DiskFullError:
            if create:
                raise
            # Even to read, SQLite would write a file.
            self._open(create, f"{self.folder.root} can only be read, as its disk is full; free some space")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._snapshot = None
        self.files.clear()
        self.catalogue.close()
        self.folder.close()

    def limited_to(self, token: TokenRow) -> Self:
        """The same archive, lacking all but the token's cohorts and their genomes. Do not close it."""
        limited = copy(self)
        limited.catalogue = self.catalogue.limited_to(Limit(token.id, token.cohorts))
        limited.cursor_key = token.cursor_key
        limited._snapshot, limited._refreshing, limited.places = None, threading.Lock(), {}
        return limited

    def provided(self, precondition: Callable[[Connection], None]) -> Self:
        """The same archive, in which `precondition` can refuse a `change` by raising. Do not close it."""
        guarded = copy(self)
        guarded._precondition = precondition
        return guarded

    @contextmanager
    def change(self) -> Iterator[Connection]:
        """The transaction in which a request changes a genome, reference or cohort, unlike upkeep's."""
        with self.catalogue.change() as connection:
            self._precondition(connection)
            yield connection

    def snapshot(self) -> Snapshot:
        """The catalogue with every change that was committed before this call, by any process."""
        generation = self.catalogue.generation()
        snapshot = self._snapshot
        if snapshot and snapshot.generation >= generation:
            return snapshot
        with self._refreshing:
            if not self._snapshot or self._snapshot.generation < generation:
                self._snapshot = Snapshot(self.catalogue, self._snapshot)
                self.files.close_deleted()
            return self._snapshot

    def _open(self, create: bool, refusal: str | None) -> None:
        """A `refusal` makes it read-only, and is what writers are told."""
        location = self.settings.database_url or self.folder.catalogue
        self.catalogue = Catalogue(location, refusal=refusal, disk=self.folder.disk)
        self.folder.use(self.catalogue)
        try:
            with explaining_disk(self.folder.root):
                if refusal:
                    self.folder.make_read_only(refusal)
                self._prepare(create)
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise GenodbError(
                    f"cannot use the data folder {self.folder.root}: {error.strerror}"
                ) from error
            raise

    def _prepare(self, create: bool) -> None:
        if self.catalogue.is_sqlite:
            pairing.refuse_paired(self.folder)
        else:
            pairing.refuse_unmoved(self.folder)
        # Listed first: a blob can then only be one that came after the catalogue.
        has_blobs = self.folder.has_blobs()
        reachable = self.settings.database_url or self.folder.catalogue.exists()
        revision = migrate.revision(self.catalogue) if reachable else None
        if revision is not None:
            pairing.require_pair(self.folder, self.catalogue)
        if revision == schema.REVISION:
            return
        if revision is None and has_blobs:
            pairing.refuse_paired(self.folder)
            raise DamagedError(
                f"{self.folder.root} has blobs but no catalogue; "
                "restore catalog.sqlite from a backup, or run `genodb recover`"
            )
        if revision is None and not create:
            raise NotFoundError(
                f"{self.folder} holds no archive; give --data, or start one with `genodb add` "
                "or, in Python, `create=True`"
            )
        if revision is not None and self.folder.read_only:
            migrate.upgrade_for_reading(self.catalogue)
            return
        self.folder.require_writable()
        for folder in (self.folder.blobs, self.folder.index):
            make_folder(folder)
        with self.folder.schema_lock():
            pair = None if self.catalogue.is_sqlite else partial(pairing.pair, self.folder)
            migrate.upgrade(self.catalogue, pair)
        pairing.require_pair(self.folder, self.catalogue)
        sync_folder(self.folder.root)
        sync_folder(self.folder.root.parent)
