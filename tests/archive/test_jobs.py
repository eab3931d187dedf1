import threading

import pytest

from genodb._app.archive.jobs import Jobs
from genodb._app.operations.reading.genomes import remove_genomes
from genodb.errors import NotFoundError
from tests.helpers import wait_for
from tests.operations.archive_samples import add, genome, open_archive


def finished(jobs, work):
    job = jobs.start("test", work)
    wait_for(lambda: jobs.show(job.id).state != "running")
    return jobs.show(job.id)


def test_any_server_shows_a_jobs_progress_and_result(archive):
    go_on = threading.Event()

    def work(progress):
        progress("reading", 3, 10)
        go_on.wait(60)
        return add(archive, "a", genome(0))

    job = Jobs(archive).start("add", work)
    with open_archive(archive.folder.root) as other:
        watcher = Jobs(other)
        wait_for(lambda: watcher.show(job.id).stage == "reading")
        shown = watcher.show(job.id)
        assert (shown.kind, shown.state, shown.done, shown.total) == ("add", "running", 3, 10)
        go_on.set()
        wait_for(lambda: watcher.show(job.id).state == "succeeded")
        assert watcher.show(job.id).result["name"] == "a"
        remove_genomes(archive, ["a"])
        assert watcher.show(job.id).result is None
        with pytest.raises(NotFoundError):
            watcher.show("../schema")


def test_a_failed_job_shows_expected_errors_only(archive):
    expected = finished(Jobs(archive), lambda progress: add(archive, "a", b"<html></html>"))
    assert (expected.state, expected.error.status, "HTML" in expected.error.detail) == ("failed", 422, True)
    unexpected = finished(Jobs(archive), lambda progress: {}["secret"])
    assert (unexpected.error.status, "secret" in unexpected.error.detail) == (500, False)


def test_stopping_fails_the_running_jobs(archive):
    def endless(progress):
        while True:
            progress("waiting", 0, None)

    jobs = Jobs(archive)
    job = jobs.start("test", endless)
    jobs.stop()
    assert "server stopped" in jobs.show(job.id).error.detail
