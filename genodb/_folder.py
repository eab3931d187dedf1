"""An archive in the caller's own process. Only this module of `genodb` reaches into `_app`."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from inspect import getmembers, isfunction
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakSet

from genodb import models
from genodb._app.archive.archive import Archive
from genodb._app.archive.folder import explaining_disk
from genodb._app.archive.progress import no_progress
from genodb._app.archive.settings import Settings
from genodb._app.operations.dispatch import perform
from genodb._connection import Source, opened
from genodb._database import Database
from genodb.errors import GenodbError
from genodb.models.base import NamedFile, Progress, Request, Stream, Written
from genodb.models.files import Part
from genodb.models.requests import ExportGenomes, PostGenomes

if TYPE_CHECKING:
    from genodb._app.operations.adding.uploads import Upload

FORK_SECONDS = 10.0  # that a fork waits for the calls of other threads


class LocalDatabase(Database):
    def __init__(self, settings: Settings, create: bool = False, scheduler: str | None = None) -> None:
        """`scheduler` is the address of a Dask cluster that takes on the work."""
        with _forks.held_off():
            self._archive = Archive(settings, create=create)
            _forks.archives.add(self._archive)
        self._resources = ExitStack()
        self._resources.enter_context(self._archive)
        self._cluster: dict[str, object] = {}
        if scheduler is not None:
            from genodb._app.operations.cluster.operations import working_on

            with self._resources:
                self._cluster = self._resources.enter_context(working_on(self._archive, scheduler))
                self._resources = self._resources.pop_all()
        self.url = self._archive.folder.root.as_uri()

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker that is sent this opens the folder for itself."""
        return LocalDatabase, (replace(self._archive.settings, data=self._archive.folder.root),)

    def close(self) -> None:
        self._closed = True
        self._resources.close()

    def _answer(
        self, request: Request, source: Source | None = None, progress: Progress | None = None
    ) -> object:
        with nullcontext() if source is None else opened(source) as file:
            reply = self._perform(request, source=file, progress=progress or no_progress)
        return reply.reply if isinstance(reply, Written) else reply

    def _streams(self, request: Request) -> Iterator[Stream]:
        stream: Stream = self._perform(request)
        close = getattr(stream.chunks, "close", stream.close)
        yield stream._replace(chunks=self._stepwise(stream.chunks), close=close)

    def _add_many(
        self, request: PostGenomes, files: list[Part], progress: Progress | None
    ) -> models.AddReport:
        from genodb._app.operations.adding.genomes import collect
        from genodb._app.operations.adding.uploads import Upload

        uploads = list(map(Upload.of_part, files))
        warnings: list[str] = []
        return collect(
            self._add_uploads(request, uploads, progress or no_progress, warnings.append), warnings
        )

    def _add_uploads(
        self, request: PostGenomes, uploads: list[Upload], progress: Progress, warn: Callable[[str], None]
    ) -> Generator[models.Added | models.Refused]:
        """Each outcome, once it is durable."""
        outcomes = self._perform(request, uploads=uploads, progress=progress, warn=warn)
        with self._working():
            yield from outcomes

    def _exported(self, request: ExportGenomes) -> Generator[NamedFile]:
        from genodb._app.operations.reading.export import exported_files

        with self._working():
            yield from exported_files(self._archive, request)

    def _perform(self, request: Request, **more: object) -> Any:
        with self._working():
            return perform(self._archive, request, url=self.url, in_process=True, **self._cluster, **more)

    def _stepwise(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        """A reader that has paused holds no fork up."""
        while True:
            with self._working():
                chunk = next(chunks, None)
            if chunk is None:
                return
            yield chunk

    @contextmanager
    def _working(self) -> Iterator[None]:
        if self._closed:
            raise RuntimeError("the archive has been closed; open it again")
        with _forks.held_off(), explaining_disk(self._archive.folder.root):
            yield


def open_folder(folder: str | os.PathLike[str], create: bool) -> LocalDatabase:
    return LocalDatabase(Settings.from_environment(data=Path(folder).expanduser()), create)


class _Forks:
    """Lets the process fork only between calls, and with no connection to a catalogue.

    A child would inherit locks that nobody is left to release, and SQLite's belief that it holds its own.
    """

    def __init__(self) -> None:
        self.archives: WeakSet[Archive] = WeakSet()
        self._changed = threading.Condition()
        self._calling: set[int] = set()  # threads
        self._waiting, self._spoilt = 0, False

    @contextmanager
    def held_off(self) -> Iterator[None]:
        if self._spoilt:
            raise GenodbError(
                "this process was forked in the middle of a call to genodb; fork between calls, or use spawn"
            )
        thread = threading.get_ident()
        if thread in self._calling:
            yield
            return
        with self._changed:
            self._changed.wait_for(lambda: not self._waiting)
            self._calling.add(thread)
        try:
            yield
        finally:
            with self._changed:
                self._calling.discard(thread)
                self._changed.notify_all()

    def before(self) -> None:
        self._changed.acquire()
        self._waiting += 1
        if self._changed.wait_for(lambda: not self._calling, FORK_SECONDS):
            for archive in self.archives:
                archive.catalogue.close()  # It connects again when it is next used.

    def in_parent(self) -> None:
        self._waiting -= 1
        self._changed.notify_all()
        self._changed.release()

    def in_child(self) -> None:
        self._changed, self._waiting, self._spoilt = threading.Condition(), 0, bool(self._calling)


_forks = _Forks()
os.register_at_fork(before=_forks.before, after_in_parent=_forks.in_parent, after_in_child=_forks.in_child)
for _name, _method in getmembers(LocalDatabase, isfunction):
    if not _name.startswith("_"):  # The whole of each, since it may import a model, which takes a lock too.
        setattr(LocalDatabase, _name, _forks.held_off()(_method))
