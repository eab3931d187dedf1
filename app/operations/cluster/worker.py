"""What every task has on a worker: the data folder, and a place for its result."""

import pickle
import secrets
import time
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import genodb
from genodb._app.archive.folder import Folder
from genodb._app.archive.locks import probe_claim
from genodb._app.archive.open_files import OpenFiles
from genodb._app.archive.settings import Settings
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.container import PARTIAL_SUFFIX
from genodb._app.runtime.files import open_shared
from genodb._app.runtime.process import take_over_process
from genodb.errors import GenodbError

CHECK_SECONDS = 1.0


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
        self.folder = Folder(run.settings.data)
        self.files = OpenFiles(self.folder, run.settings.memory)
        self.work: tuple[object, Any] = None, None  # what the last task opened, after what it is known by
        self._checked = float("-inf")

    def check(self, *progress: object) -> None:
        """Stops a task whose command has ended. It also proves that the folder and its locks are shared."""
        if time.monotonic() - self._checked > CHECK_SECONDS:
            with probe_claim(self.folder.locks, self._token) as alive:
                if not alive:
                    raise GenodbError(
                        f"a worker does not see this command's lock in {self.folder.root}; "
                        "mount the data folder at that path on every worker, with shared locks"
                    )
            self._checked = time.monotonic()

    def draft(self) -> Path:
        """A path for one attempt. If the command does not delete it, the next compaction does."""
        return self.folder.blobs / f"{self._token}-{secrets.token_hex(8)}{PARTIAL_SUFFIX}"

    def spool(self, results: Iterable[object]) -> Path:
        """For `unspool`. So neither side holds more than one of the results in memory."""
        path = self.draft()
        with open(path, "xb", opener=open_shared) as file:
            for result in results:
                self.check()
                _Pickler(file, pickle.HIGHEST_PROTOCOL).dump(result)
            pickle.dump(None, file)
        return path


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        return (Strings, (value.data, value.offsets)) if isinstance(value, Strings) else NotImplemented


def unspool(path: Path) -> Iterator[Any]:
    with path.open("rb") as file:
        while (result := pickle.load(file)) is not None:
            yield result
    path.unlink()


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
            return work(site, *arguments)
    except GenodbError as error:
        close_files()  # The command may replace what was damaged, and ask again.
        return error


def close_files() -> None:
    """A deleted blob keeps its disk space while a worker maps it."""
    _site.cache_clear()
