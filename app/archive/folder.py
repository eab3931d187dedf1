"""The paths and locks of a data folder. docs/internals/storage.md describes them."""

import errno
import os
import shlex
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from genodb._app.archive.locks import CLAIM_SUFFIX, Claim, FileClaim, locked, probe_claim
from genodb._app.archive.settings import Settings
from genodb._app.runtime.container import UNFINISHED, sync_folder
from genodb._app.runtime.disks import Disk, disk_of
from genodb._app.runtime.files import open_shared, sync
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.database import Catalogue
from genodb.errors import ConflictError, DiskFullError, GenodbError

if TYPE_CHECKING:
    from tempfile import TemporaryDirectory

    from genodb._app.store.objects.bucket import Bucket

MARK = "catalog.postgres"


class Entry(NamedTuple):
    size: int
    changed: int  # nanoseconds


class Folder:
    """A `part` is `blobs` or `index`. List and delete its files through this: they may lie elsewhere."""

    bucket: "Bucket | None" = None  # where they lie, if this folder is only a cache

    def __init__(self, root: Path) -> None:
        self.root = root.absolute()
        self.catalogue = self.root / "catalog.sqlite"
        self.blobs = self.root / "blobs"
        self.index = self.root / "index"
        self.locks = self.root / "locks"
        self.refusal: str | None = None  # why it is read-only
        self._index_lock = self.locks / "index"
        self._linked: set[str] = set()
        self._spare_index: TemporaryDirectory[str] | None = None

    def __str__(self) -> str:
        return self.bucket.url if self.bucket else str(self.root)

    def own(self, path: Path) -> Path:
        """This folder's path for a blob or index that another machine names."""
        return {"blobs": self.blobs, "index": self.index}.get(path.parent.name, path.parent) / path.name

    def use(self, catalogue: Catalogue) -> None:
        """For a folder whose locks are the catalogue's."""

    @property
    def read_only(self) -> bool:
        return self.refusal is not None

    @cached_property
    def disk(self) -> Disk:
        return disk_of(self.root)

    def why_unwritable(self) -> str | None:
        if self.disk is Disk.LOCKLESS:
            return (
                f"{self.root} is on a shared disk whose locks do not reach other machines, so it can only be "
                "read; have it mounted with locks (NFS without nolock or local_lock, Lustre with flock), or "
                "write on another disk and copy; if no other machine ever uses it, set GENODB_DISK=local"
            )
        paths = (self.root, self.catalogue, self.blobs, self.index, self.locks) if self.root.is_dir() else ()
        for path in filter(os.path.exists, paths):
            if not os.access(path, os.W_OK, effective_ids=True):
                return (
                    f"the data folder {self.root} is read-only, since this user cannot write {path}; "
                    f"work on a copy, or have its owner run: chmod -R g+rwX {shlex.quote(str(self.root))}"
                )
        return None

    def make_read_only(self, refusal: str) -> None:
        """`index` becomes a temporary folder of links to the real one, where what is missing can be built."""
        from tempfile import TemporaryDirectory

        self.refusal = refusal
        self._spare_index = TemporaryDirectory(prefix="genodb-index-")
        self.index = Path(self._spare_index.name)
        self.link_indexes()

    def link_indexes(self) -> None:
        """Those that a writer has built since. Each only once, since a damaged one's link is deleted."""
        stored = self.root / "index"
        for name in set(file_names(stored)) - self._linked if self._spare_index else ():
            if not name.endswith(UNFINISHED):
                self._linked.add(name)
                with suppress(FileExistsError):
                    (self.index / name).symlink_to(stored / name)

    def close(self) -> None:
        if self._spare_index:
            self._spare_index.cleanup()

    def has_blobs(self) -> bool:
        return bool(self.names(self.blobs))

    def read_mark(self) -> str | None:
        """The identity that pairs the files with a catalogue on PostgreSQL."""
        mark = self.root / MARK
        return mark.read_text(errors="replace").strip() if mark.exists() else None

    def write_mark(self, identity: str) -> None:
        with open(self.root / MARK, "x", opener=open_shared) as mark:
            mark.write(f"{identity}\n")
            mark.flush()
            sync(mark.fileno())
        sync_folder(self.root)

    def names(self, part: Path) -> list[str]:
        return file_names(part)

    def entries(self, part: Path) -> dict[str, Entry]:
        entries = {}
        for name in file_names(part):
            with suppress(FileNotFoundError):  # Compaction may delete it meanwhile.
                status = (part / name).stat()
                entries[name] = Entry(status.st_size, status.st_mtime_ns)
        return entries

    def read(self, path: Path) -> Iterator[bytes]:
        with path.open("rb") as file:
            while piece := file.read(1 << 20):
                yield piece

    def delete(self, part: Path, names: Sequence[str]) -> None:
        for name in names:
            (part / name).unlink(missing_ok=True)

    def drop_copies(self, file: str) -> None:
        """Have a cache fetch this blob and its indexes afresh."""

    def drop_stale_copies(self) -> None:
        """Clear a cache of what other machines have deleted, and of what dead processes left in it."""

    def claim(self) -> Claim:
        self.require_writable()
        return FileClaim(self.locks)

    def claims(self) -> list[str]:
        """The tokens of the writers that live, and of the dead ones after whom nobody has cleared up."""
        names = file_names(self.locks)
        return [name.removesuffix(CLAIM_SUFFIX) for name in names if name.endswith(CLAIM_SUFFIX)]

    def ended_claims(self) -> AbstractContextManager[set[str]]:
        """The tokens of past writers whose files may have arrived after them, to be deleted in the block."""
        return nullcontext(set())

    def probe_claim(self, token: str) -> AbstractContextManager[bool]:
        return probe_claim(self.locks, token)

    def committed_under(self, token: str) -> set[str]:
        """The files that a claim's writer is known to have committed."""
        with suppress(FileNotFoundError):
            return set((self.locks / f"{token}{CLAIM_SUFFIX}").read_text(errors="replace").split())
        return set()

    def end_claim(self, token: str) -> None:
        (self.locks / f"{token}{CLAIM_SUFFIX}").unlink(missing_ok=True)

    def confirm_claim(self, connection: Connection, token: str) -> None:
        """Raise, within the transaction that commits a writer's files, if they may not be there."""
        if not connection.is_sqlite and is_for_a_store(connection):
            raise ConflictError(
                "the archive has moved to an object store; set GENODB_STORAGE, and start again"
            )

    def schema_lock(self) -> AbstractContextManager[bool]:
        self.require_writable()
        return locked(self.locks / "schema")

    def compaction_lock(self, *, wait: bool) -> AbstractContextManager[bool]:
        """Held to compact, and to delete any blob that the catalogue once listed."""
        self.require_writable()
        return locked(self.locks / "compaction", wait=wait)

    def choosing_lock(self) -> AbstractContextManager[bool]:
        """Held to make references of genomes."""
        self.require_writable()
        return locked(self.locks / "choosing")

    def keeping_blobs(self) -> AbstractContextManager[bool]:
        """Holds compaction off, so that no blob that the catalogue lists is deleted."""
        path = self.locks / "compaction"
        lockable = self.disk is not Disk.LOCKLESS and os.access(path, os.R_OK, effective_ids=True)
        return nullcontext(True) if self.read_only and not lockable else locked(path, shared=True)

    def using_indexes(self) -> AbstractContextManager[bool]:
        """Held by all who read genomes, since any of them may find an index missing and build it."""
        return nullcontext(True) if self.read_only else locked(self._index_lock, shared=True)

    def indexes_unused(self) -> AbstractContextManager[bool]:
        """Gives whether nobody is `using_indexes`, and then keeps it so."""
        return locked(self._index_lock, wait=False)

    def require_writable(self) -> None:
        if self.refusal:
            raise GenodbError(self.refusal)


def open_folder(settings: Settings) -> Folder:
    if settings.storage is None:
        return Folder(settings.data)
    from genodb._app.archive.bucket_folder import BucketFolder

    return BucketFolder(settings, settings.storage)


def is_for_a_store(connection: Connection) -> bool:
    """Of a catalogue on PostgreSQL. Only that of an object store has a table of claims."""
    return bool(connection.value("SELECT to_regclass('claims') IS NOT NULL"))


def file_names(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except FileNotFoundError:
        return []


def owner_of(name: str) -> str:
    """The blob that an index file or a temporary file belongs to."""
    return name.partition(".")[0]


@contextmanager
def explaining_disk(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise DiskFullError(
                f"cannot write to {folder}: {error.strerror}; free some space, and try again"
            ) from error
        raise
