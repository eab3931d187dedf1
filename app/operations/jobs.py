"""Long operations that run after their request has been answered."""

from collections.abc import Callable

from app.operations.archive import Archive
from app.operations.control import Progress
from genodb.models import Job


class Jobs:
    """Runs this process's jobs. Their state is in the catalogue, so any server can show any job."""

    def __init__(self, archive: Archive) -> None:
        raise NotImplementedError

    def start(self, kind: str, work: Callable[[Progress], object]) -> Job:
        """Run `work` on a thread. It returns a model or a report, which becomes the job's result."""
        raise NotImplementedError

    def show(self, job_id: str) -> Job:
        raise NotImplementedError

    def stop(self) -> None:
        """Fail the running jobs at their next report of progress, and wait for them."""
        raise NotImplementedError
