"""The paths and locks of a data folder. docs/storage.md describes them."""

import errno
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from genodb._app.archive.locks import Claim, locked
from genodb._app.runtime.container import PARTIAL_SUFFIX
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
        self._index_lock = self.locks / "index"
        self._spare_index: TemporaryDirectory[str] | None = None

    @property
    def read_only(self) -> bool:
        return self._spare_index is not None

    def forbids_writing(self) -> bool:
        paths = filter(os.path.exists, (self.root, self.catalogue, self.blobs, self.index, self.locks))
        return self.root.is_dir() and not all(os.access(path, os.W_OK, effective_ids=True) for path in paths)

    def make_read_only(self) -> None:
        """`index` becomes a temporary folder of links to the real one, where what is missing can be built."""
        from tempfile import TemporaryDirectory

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

    def keeping_blobs(self) -> AbstractContextManager[bool]:
        """Holds compaction off, so that no blob that the catalogue lists is deleted."""
        path = self.locks / "compaction"
        return nullcontext(True) if self.read_only and not path.exists() else locked(path, shared=True)

    def using_indexes(self) -> AbstractContextManager[bool]:
        """Held by all who read genomes, since any of them may find an index missing and build it."""
        return nullcontext(True) if self.read_only else locked(self._index_lock, shared=True)

    def indexes_unused(self) -> AbstractContextManager[bool]:
        """Gives whether nobody is `using_indexes`, and then keeps it so."""
        return locked(self._index_lock, wait=False)

    def require_writable(self) -> None:
        if self.read_only:
            raise unwritable(self.root)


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


def unwritable(folder: Path) -> GenodbError:
    return GenodbError(
        f"the data folder {folder} is read-only or its disk is full, so it can only be read; "
        "make it writable, or work on a copy"
    )
