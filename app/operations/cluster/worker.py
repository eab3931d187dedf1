"""What every task has on a worker: the data folder, and a place for its result."""

import io
import pickle
import secrets
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import IO, Any, NamedTuple

import genodb
from genodb._app.archive.folder import file_names, open_folder, owner_of
from genodb._app.archive.open_files import OpenFiles
from genodb._app.archive.settings import Settings
from genodb._app.operations.cluster.parcels import Parcel, post_of
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.container import PARTIAL_SUFFIX, UNFINISHED, DamagedFileError
from genodb._app.runtime.files import open_shared
from genodb._app.runtime.process import take_over_process
from genodb.errors import GenodbError

CHECK_SECONDS = 1.0

Spooled = Path | Parcel


class Run(NamedTuple):
    """One command."""

    version: str
    settings: Settings
    token: str  # of its claim


class Site:
    """An archive without its catalogue. The tasks of one run share it."""

    def __init__(self, run: Run) -> None:
        take_over_process()
        self.settings, self._token = run.settings, run.token
        if run.settings.storage:
            own = Settings.from_environment()
            self.settings = replace(run.settings, data=own.data, cache_size=own.cache_size)
        self.folder = open_folder(self.settings)
        self.post = post_of(self.folder, run.token)
        self.files = OpenFiles(self.folder, run.settings.memory)
        self.work: tuple[object, Any] = None, None  # what the last task opened, after what it is known by
        self._checked = float("-inf")
        if self.post:  # With no catalogue, only the store can say which copies are of deleted blobs.
            parts = self.folder.blobs, self.folder.index
            held = {
                owner_of(name) for part in parts for name in file_names(part) if not name.endswith(UNFINISHED)
            }
            for file in held - set(self.folder.names(self.folder.blobs)):
                self.folder.drop_copies(file)

    def check(self, *progress: object) -> None:
        """Stops a task whose command has ended. It also proves that the folder and its locks are shared."""
        if time.monotonic() - self._checked <= CHECK_SECONDS:
            return
        if self.post:
            self.post.require_command()
        else:
            with self.folder.probe_claim(self._token) as alive:
                if not alive:
                    raise GenodbError(
                        f"a worker does not see this command's lock in {self.folder.root}; "
                        "mount the data folder at that path on every worker, with shared locks"
                    )
        self._checked = time.monotonic()

    def draft(self) -> Path:
        """A path for one attempt. If the command does not delete it, the next compaction does."""
        return self.folder.blobs / f"{self._token}-{secrets.token_hex(8)}{PARTIAL_SUFFIX}"

    def spool(self, results: Iterable[object]) -> Spooled:
        """For `unspool`. So neither side holds more than one of the results in memory."""
        if self.post:
            return self.post.send(self._pickled(results))
        path = self.draft()
        with open(path, "xb", opener=open_shared) as file:
            file.writelines(self._pickled(results))
        return path

    def _pickled(self, results: Iterable[object]) -> Iterator[bytes]:
        for result in results:
            self.check()
            _Pickler(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(result)
            yield file.getvalue()
        yield pickle.dumps(None)


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        return (Strings, (value.data, value.offsets)) if isinstance(value, Strings) else NotImplemented


def unspool(spooled: Path | IO[bytes]) -> Iterator[Any]:
    """`Cluster.result` has turned a parcel into an open file."""
    with spooled.open("rb") if isinstance(spooled, Path) else spooled as file:
        while (result := pickle.load(file)) is not None:
            yield result
    if isinstance(spooled, Path):
        spooled.unlink()


_site = lru_cache(maxsize=1)(Site)


def perform(task: bytes) -> object:
    """A task comes pickled, so that Dask does not search its arguments for keys and further tasks."""
    run, work, arguments = pickle.loads(task)
    try:
        if run.version != genodb.__version__:
            raise GenodbError(
                f"a worker has genodb {genodb.__version__}; install {run.version} on all of them"
            )
        site = _site(run)
        site.check()
        with site.folder.using_indexes():
            try:
                return work(site, *arguments)
            except DamagedFileError as error:
                site.folder.drop_copies(owner_of(error.path.name))
                raise
    except GenodbError as error:
        close_files()  # The command may replace what was damaged, and ask again.
        return error


def close_files() -> None:
    """A deleted blob keeps its disk space while a worker maps it."""
    _site.cache_clear()
