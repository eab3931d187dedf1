"""The paths and locks of a data folder. docs/storage.md describes them."""

import errno
import os
import shlex
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from genodb._app.archive.locks import Claim, locked
from genodb._app.runtime.container import PARTIAL_SUFFIX
from genodb._app.runtime.disks import Disk, disk_of
from genodb.errors import DiskFullError, GenodbError

if TYPE_CHECKING:
    from tempfile import TemporaryDirectory

UNFINISHED = (PARTIAL_SUFFIX, ".lock", "-lock")  # the endings of what building an index keeps beside it


class Folder:
    def __init__(self, root: Path) -> None:
        self.root = root.absolute()
        self.catalogue = self.root / "catalog.sqlite"
        self.blobs = self.root / "blobs"
        self.index = self.root / "index"
        self.locks = self.root / "locks"
        self.refusal: str | None = None  # why it is read-only
        self._index_lock = self.locks / "index"
        self._spare_index: TemporaryDirectory[str] | None = None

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
        stored, self.index = self.index, Path(self._spare_index.name)
        for name in file_names(stored):
            if not name.endswith(UNFINISHED):
                (self.index / name).symlink_to(stored / name)

    def close(self) -> None:
        if self._spare_index:
            self._spare_index.cleanup()

    def claim(self) -> Claim:
        self.require_writable()
        return Claim(self.locks)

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
