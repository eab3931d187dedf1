"""The command's side of a Dask cluster. Only this module imports Dask."""

import pickle
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import genodb
from genodb._app.archive.archive import Archive
from genodb._app.archive.cleanup import writing
from genodb._app.archive.folder import Folder
from genodb._app.archive.locks import token_of
from genodb._app.operations.cluster.parcels import Parcel, post_of
from genodb._app.operations.cluster.worker import Run, close_files, perform
from genodb._app.runtime.container import DamagedFileError
from genodb.errors import GenodbError, InvalidInputError

try:
    import distributed
    from distributed.comm.core import CommClosedError
except ImportError:
    raise InvalidInputError(
        "--scheduler needs genodb[cluster]; in a clone, run: pip install '.[cluster]'"
    ) from None

WORKERLESS_SECONDS = 120.0  # time for a worker to start, or to be started again
_POLL_SECONDS = 1.0
_LOST = "the scheduler was lost; what was reported is stored, so run this again"

Task = tuple[Any, ...]  # a function, and its arguments after the `Site`


class Cluster:
    """Dask runs a task again when its worker dies."""

    def __init__(self, client: Any, run: Run, folder: Folder) -> None:
        self._client, self._run, self._folder = client, run, folder
        self.post = post_of(folder, run.token)
        if self.post:
            self.post.announce()
        self.slots: int = max(1, sum(client.nthreads().values()))

    def submit(self, work: Callable[..., object], *arguments: object) -> Any:
        with _explaining():
            task = pickle.dumps((self._run, work, arguments))
            return self._client.submit(perform, task, pure=False)

    def result(self, future: Any) -> Any:
        staffed = time.monotonic()
        with _explaining():
            while not future.done():
                with suppress(TimeoutError):
                    future.exception(_POLL_SECONDS)
                    break
                if self._has_workers():
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > WORKERLESS_SECONDS:
                    raise GenodbError("the scheduler has no workers; start some with `dask worker ADDRESS`")
            result = future.result()
        if isinstance(result, DamagedFileError):
            result.path = self._folder.own(result.path)
        if isinstance(result, GenodbError):
            raise result
        if self.post and isinstance(result, Parcel):
            file = self.post.receive(result)
            self.post.discard(result)
            return file
        return result

    def _has_workers(self) -> bool:
        try:
            return bool(self._client.nthreads())
        except (OSError, AttributeError) as error:  # While it reconnects, a client has no scheduler to ask.
            raise GenodbError(_LOST) from error

    def results(self, tasks: Iterable[Task], together: int = 0) -> Iterator[Any]:
        """In order. Tasks run ahead of the caller only enough to keep workers busy, or `together` more."""
        futures = (self.submit(*task) for task in tasks)
        pending = deque(islice(futures, together + 4 * self.slots))
        while pending:
            pending.extend(islice(futures, 1))
            yield self.result(pending.popleft())


@contextmanager
def connect(archive: Archive, address: str) -> Iterator[Cluster]:
    """On leaving, whatever the workers wrote and the command did not take is deleted."""
    with writing(archive) as drafts:
        settings = replace(archive.settings, data=archive.folder.root, database_url=None)
        run = Run(genodb.__version__, settings, token_of(drafts.name_file()))
        try:
            # Without an address, Dask would start a cluster of its own.
            client: Any = distributed.Client(address or "://", set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            raise GenodbError(
                f"cannot reach a Dask scheduler at {address!r} ({error}); give one such as tcp://HOST:8786"
            ) from error
        try:
            yield Cluster(client, run, archive.folder)
            with suppress(OSError, AttributeError):
                client.run(close_files, on_error="ignore")
        finally:
            client.close()


@contextmanager
def _explaining() -> Iterator[None]:
    try:
        yield
    except distributed.KilledWorker as error:
        raise GenodbError(
            "one task has killed several workers; give them more memory, or lower GENODB_PACK_MEMORY"
        ) from error
    except (CancelledError, CommClosedError, distributed.client.ClosedClientError) as error:
        raise GenodbError(_LOST) from error
    except ImportError as error:
        raise GenodbError(f"install the same genodb on the scheduler and every worker: {error}") from error
