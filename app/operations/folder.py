"""The paths and locks of a data folder. docs/storage.md describes them."""

import os
from contextlib import AbstractContextManager
from pathlib import Path

from app.formats.container import PARTIAL_SUFFIX
from app.operations.locks import locked

UNFINISHED = (PARTIAL_SUFFIX, ".lock", "-lock")  # the endings of what building an index keeps beside it


class Folder:
    def __init__(self, root: Path) -> None:
        self.root = root.absolute()
        self.catalogue = self.root / "catalog.sqlite"
        self.blobs = self.root / "blobs"
        self.index = self.root / "index"
        self.locks = self.root / "locks"
        self._index_lock = self.locks / "index"

    def schema_lock(self) -> AbstractContextManager[bool]:
        return locked(self.locks / "schema")

    def compaction_lock(self, *, wait: bool) -> AbstractContextManager[bool]:
        """Held to compact, and to delete any blob that the catalogue once listed."""
        return locked(self.locks / "compaction", wait=wait)

    def using_indexes(self) -> AbstractContextManager[bool]:
        """Held by all who read genomes, since any of them may find an index missing and build it."""
        return locked(self._index_lock, shared=True)

    def indexes_unused(self) -> AbstractContextManager[bool]:
        """Gives whether nobody is `using_indexes`, and then keeps it so."""
        return locked(self._index_lock, wait=False)


def file_names(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except FileNotFoundError:
        return []


def owner_of(name: str) -> str:
    """The blob that an index file or a temporary file belongs to."""
    return name.partition(".")[0]
