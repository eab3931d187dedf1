"""Keeps references and blobs open between operations."""

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from genodb._app.archive.folder import Folder, file_names
from genodb._app.archive.settings import Settings
from genodb._app.runtime.container import DamagedFileError
from genodb._app.runtime.files import make_folder
from genodb._app.runtime.process import most_open_files
from genodb._app.store.catalogue.blobs import BlobRow

if TYPE_CHECKING:
    from genodb._app.store.blob import Blob
    from genodb._app.store.references.reference import Reference


class _Mapped(Protocol):
    def is_current(self) -> bool: ...


Mapped = TypeVar("Mapped", bound=_Mapped)


class OpenFiles:
    """An object is reused while its file is unchanged. One that is dropped lives on for those who hold it."""

    def __init__(self, folder: Folder, memory: int | None) -> None:
        self._folder = folder
        self._memory = memory
        self._open: dict[str, Any] = {}
        self._lock = threading.Lock()
        self._opening: dict[str, threading.Lock] = {}
        self.capacity = most_open_files() // 4  # A pack maps its index too.
        self.epoch = 0  # Rises when an object turns out to be unsound, which spoils all that was built on it.

    def reference(self, file: str) -> "Reference":
        def open_reference() -> "Reference":
            from genodb._app.store.references.reference import Reference

            return Reference(self._folder.blobs / file, self._folder.index, self._memory)

        return self._reuse(file, open_reference, lambda _: True)

    def blob(self, row: BlobRow) -> "Blob":
        references = [self.reference(link.file) for link in row.references]
        return self._reuse(
            row.file,
            lambda: self.open_blob(row, references),
            lambda blob: list(blob.references) == references,
        )

    def open_blob(self, row: BlobRow, references: "list[Reference]") -> "Blob":
        """A new object, which is not kept here, and which has checked no chunk yet."""
        path = self._folder.blobs / row.file
        blob: Blob
        if row.packed:
            from genodb._app.store.packs.pack import Pack

            blob = Pack(path, references, self._folder.index)
        else:
            from genodb._app.store.loose.loose_blob import LooseBlob

            blob = LooseBlob(path, references)
        if (blob.container.size, blob.members) != (row.size, row.members):
            raise DamagedFileError(path, "is not the file that the catalogue describes")
        return blob

    def distrust(self, file: str) -> None:
        """Open this file afresh next time, and so all blobs that depend on it."""
        with self._lock:
            self._open.pop(file, None)
            self.epoch += 1

    def close_deleted(self) -> None:
        """A deleted file keeps its disk space while it is mapped."""
        self._folder.drop_stale_copies()
        present = set(file_names(self._folder.blobs))
        with self._lock:
            self._open = {file: mapped for file, mapped in self._open.items() if file in present}

    def clear(self) -> None:
        with self._lock:
            self._open.clear()

    def _reuse(self, file: str, open_file: Callable[[], Mapped], fits: Callable[[Mapped], bool]) -> Mapped:
        stale: Mapped | None = self._open.get(file)
        if stale is not None and fits(stale) and stale.is_current():
            return stale
        # Opening may build an index, which other threads should wait for and not repeat.
        with self._opening.setdefault(file, threading.Lock()):
            try:
                mapped: Mapped | None = self._open.get(file)
                if mapped is None or mapped is stale or not fits(mapped):
                    make_folder(self._folder.index)
                    self._folder.link_indexes()
                    mapped = open_file()
                    self._keep(file, mapped)
                return mapped
            finally:
                self._opening.pop(file, None)

    def _keep(self, file: str, mapped: _Mapped) -> None:
        with self._lock:
            self._open[file] = mapped
            if len(self._open) > self.capacity:
                # Dropping a reference would have every blob that depends on it opened again.
                oldest = next(
                    (name for name, kept in self._open.items() if hasattr(kept, "references")), file
                )
                del self._open[oldest]


class Files(Protocol):
    """As much of an archive as needs no catalogue. It is all that a Dask worker has."""

    settings: Settings
    folder: Folder
    files: OpenFiles
