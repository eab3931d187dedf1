"""Long operations that run after their request has been answered."""

import json
import logging
import threading
import time
from collections.abc import Callable
from copy import copy
from datetime import UTC, datetime
from http import HTTPStatus
from typing import Self

from pydantic_core import to_json

from genodb._app.archive.archive import Archive
from genodb._app.archive.locks import Claim
from genodb._app.archive.progress import Progress
from genodb._app.runtime.parallel import lacks_thread, no_thread
from genodb._app.store.catalogue import jobs
from genodb._app.store.catalogue.jobs import JobRow
from genodb.errors import BusyError, GenodbError, NotFoundError
from genodb.models import Job, Problem

KEEP_DAYS = 7
SAVE_SECONDS = 1.0  # between records of progress, each of which is a write to the catalogue
_INTERRUPTED = "the server stopped before the job ended; send the request again"

log = logging.getLogger("genodb.jobs")


class Jobs:
    """Runs this process's jobs. Their state is in the catalogue, so any server can show any job."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._threads: dict[str, threading.Thread] = {}
        self._stopping = threading.Event()

    def within(self, archive: Archive) -> Self:
        """The same jobs, as a request that was granted `archive` sees them."""
        seen = copy(self)
        seen._archive = archive
        return seen

    def start(self, kind: str, work: Callable[[Progress], object]) -> Job:
        """Run `work` on a thread. It returns a model or a report, which becomes the job's result."""
        if len(self._threads) >= (most := self._archive.settings.max_long_requests):
            raise BusyError(f"the server runs {most} jobs (GENODB_MAX_LONG_REQUESTS); wait for one to end")
        limit = self._archive.catalogue.limit
        claim = self._archive.folder.claim()  # It shows other processes that the job still runs.
        now = int(time.time())
        row = JobRow(
            claim.token,
            kind,
            "running",
            "starting",
            0,
            None,
            None,
            now,
            now,
            limit.token_id if limit else None,
        )
        try:
            with self._archive.catalogue.write() as connection:
                jobs.expire(connection, now - KEEP_DAYS * 86_400)
                jobs.add(connection, row)
            self._threads[row.id] = thread = threading.Thread(
                target=self._run, args=(row, claim, work), name="job"
            )
            thread.start()
        except BaseException as error:
            self._threads.pop(row.id, None)
            claim.release()
            if lacks_thread(error):
                raise no_thread() from None
            raise
        return _describe(row)

    def show(self, job_id: str) -> Job:
        row = self._find(job_id)
        if row.state == "running":
            with self._archive.folder.probe_claim(row.id) as alive:
                # A job records its end before it leaves its claim.
                if not alive and (row := self._find(job_id)).state == "running":
                    row = _failed(row, GenodbError(_INTERRUPTED))
        return _describe(row)

    def stop(self) -> None:
        """Fail the running jobs at their next report of progress, and wait for them."""
        self._stopping.set()
        for thread in list(self._threads.values()):
            thread.join()

    def _find(self, job_id: str) -> JobRow:
        with self._archive.catalogue.read() as connection:
            row = jobs.find(connection, job_id)
        if row is None:
            raise NotFoundError(f"no job has the id {job_id[:64]!r}; jobs are kept for {KEEP_DAYS} days")
        return row

    def _run(self, row: JobRow, claim: Claim, work: Callable[[Progress], object]) -> None:
        saved_at = 0.0

        def progress(stage: str, done: int, total: int | None) -> None:
            nonlocal row, saved_at
            if self._stopping.is_set():
                raise GenodbError(_INTERRUPTED)
            row = row._replace(stage=stage, done=done, total=total)
            if time.monotonic() - saved_at >= SAVE_SECONDS:
                saved_at = time.monotonic()
                self._save(row)

        try:
            result = to_json(work(progress)).decode()
            row = row._replace(state="succeeded", done=row.total or row.done, outcome=result)
        except GenodbError as error:
            row = _failed(row, error)
        except Exception:
            log.exception("job %s failed", row.id)
            row = _failed(row, GenodbError("the job failed unexpectedly; the server's log has the cause"))
        try:
            self._save(row)
        finally:
            claim.release()
            del self._threads[row.id]

    def _save(self, row: JobRow) -> None:
        with self._archive.catalogue.write() as connection:
            jobs.save(connection, row._replace(updated=int(time.time())))


def _failed(row: JobRow, error: GenodbError) -> JobRow:
    problem = Problem(title=HTTPStatus(error.status).phrase, status=error.status, detail=str(error))
    return row._replace(state="failed", outcome=problem.model_dump_json())


def _describe(row: JobRow) -> Job:
    outcome = json.loads(row.outcome or "null")
    return Job.model_validate(
        row._asdict()
        | {
            "result": outcome if row.state == "succeeded" else None,
            "error": outcome if row.state == "failed" else None,
            "started": datetime.fromtimestamp(row.started, UTC),
            "updated": datetime.fromtimestamp(row.updated, UTC),
        }
    )
