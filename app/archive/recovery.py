"""Reads through damaged indexes and vanished blobs, and names the genomes that real damage affects."""

import errno
from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Protocol, Self, TypeVar

from genodb._app.archive.archive import Archive
from genodb._app.archive.folder import explaining_disk, owner_of
from genodb._app.archive.names import listing
from genodb._app.archive.selection import selected_ids
from genodb._app.archive.snapshot import contains
from genodb._app.runtime._guard import cuts
from genodb._app.runtime.container import DamagedFileError
from genodb._app.runtime.mappings import CutError, mappings, run_uncut
from genodb._app.store.catalogue import blobs, references
from genodb.errors import DamagedError, GenodbError
from genodb.models.requests import EVERYTHING, Selection


class _Sliceable(Protocol):
    def __len__(self) -> int: ...
    def __getitem__(self, part: slice, /) -> Self: ...


Result = TypeVar("Result")
Chunk = TypeVar("Chunk", bound=_Sliceable)  # bytes, or rows
_MOST_RETRIES = 3  # for each file; more means that the disk or the memory is failing


class DamagedBlobError(DamagedError):
    """A file of blobs/ that the catalogue lists. Only adding the same content again mends it."""

    def __init__(self, cause: DamagedFileError, genomes: list[str], chosen: str | None = None) -> None:
        """`chosen` names the file's reference if `add` made it, since its user has no file of that one."""
        self.file = cause.path.name
        self.cause = str(cause).partition(";")[0]
        what = f"genome{'s' * (len(genomes) > 1)} {listing(genomes)}" if genomes else "a reference"
        remedy = "add the same files again"
        if chosen is not None:
            remedy = f"give the file that held genome {chosen!r} to `genodb add-reference`, under that name"
        super().__init__(f"{what} cannot be read: blobs/{self.cause}; run `genodb verify`, and {remedy}")


class Recovery:
    """Repeats work until it succeeds or meets real damage. It must look its files up afresh each time."""

    def __init__(self, archive: Archive, selection: Selection = EVERYTHING) -> None:
        self._archive = archive
        self._selection = selection
        self._failures: dict[Path, int] = {}
        self._fetched_again: set[Path] = set()
        self.has_given = False  # Until a stream has given something, it may start again with other content.

    def run(self, work: Callable[[], Result]) -> Result:
        while True:
            try:
                with self._archive.folder.using_indexes():
                    return run_uncut(work, len(cuts))
            except (DamagedFileError, CutError, OSError) as error:
                self._recover(error)

    def stream(self, start: Callable[[], Iterable[Chunk]]) -> Iterator[Chunk]:
        """`start` must give the same content each time. Its first chunk is made now, to raise most errors."""
        chunks = self._resume(start)
        return _following(next(chunks, None), chunks)

    def _resume(self, start: Callable[[], Iterable[Chunk]]) -> Generator[Chunk]:
        given = 0
        while True:
            made, damaged, before = 0, mappings.damaged, len(cuts)
            try:
                with self._archive.folder.using_indexes():
                    for chunk in _uncut(start, before):
                        made += len(chunk)
                        if made > given:
                            self.has_given = True
                            yield chunk[len(chunk) - (made - given) :]
                            given = made
                            # The reader may have paused for long. Starting again opens damaged files afresh.
                            if mappings.any_damaged_since(damaged):
                                break
                    else:
                        return
            except (DamagedFileError, CutError, OSError) as error:
                self._recover(error)

    def _recover(self, error: DamagedFileError | CutError | OSError) -> None:
        if isinstance(error, OSError) and error.errno == errno.ESTALE:  # Another machine has deleted it.
            error = CutError(Path(error.filename or self._archive.folder.blobs))
        if isinstance(error, OSError):
            if error.errno == errno.EMFILE:
                raise GenodbError(
                    "too many files are open; run `genodb compact`, or raise `ulimit -n`"
                ) from error
            with explaining_disk(self._archive.folder.root):
                raise error
        path = error.path
        self._failures[path] = self._failures.get(path, 0) + 1
        if self._failures[path] > _MOST_RETRIES:
            raise error
        self._archive.files.distrust(owner_of(path.name))
        if isinstance(error, CutError):  # Work that needs the file will now find what is wrong with it.
            return
        folder = self._archive.folder
        folder.drop_copies(owner_of(path.name))
        if folder.bucket and path not in self._fetched_again:  # The fault may have been the cache's alone.
            self._fetched_again.add(path)
            return
        if path.parent == folder.index:
            folder.delete(folder.index, [path.name])
        elif is_real_damage(self._archive, error):
            snapshot = self._archive.snapshot()
            affected = snapshot.needing(path.name)
            # Finding a variant's carriers would meet the damage again.
            readable = self._selection.as_a(Selection, with_variant=None)
            affected = affected[contains(selected_ids(self._archive, snapshot, readable), affected)]
            with self._archive.catalogue.read() as connection:
                chosen = {row.file: row.name for row in references.every(connection) if row.chosen}
            raise DamagedBlobError(error, snapshot.names(affected).tolist(), chosen.get(path.name)) from error


def is_real_damage(archive: Archive, error: DamagedFileError) -> bool:
    """Neither an index, nor a blob that compaction has replaced since it was looked up."""
    with archive.catalogue.read() as connection:
        return error.path.name in blobs.files_in_use(connection)


def _uncut(start: Callable[[], Iterable[Chunk]], before: int) -> Iterator[Chunk]:
    chunks = iter(run_uncut(start, before))
    while (chunk := run_uncut(partial(next, chunks, None), before)) is not None:
        yield chunk


def _following(first: Chunk | None, rest: Generator[Chunk]) -> Generator[Chunk]:
    if first:
        yield first
    yield from rest
