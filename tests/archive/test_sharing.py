"""Several threads and processes on one folder."""

import io
import multiprocessing
import pkgutil
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from genodb._app.archive.cleanup import clear_leftovers
from genodb._app.archive.jobs import Jobs
from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.reading.genomes import remove_genomes
from genodb._app.operations.upkeep.compact import compact
from genodb._app.operations.upkeep.stats import stats
from genodb._app.operations.upkeep.verify import verify
from genodb.errors import ConflictError, NotFoundError
from genodb.models.requests import Selection
from tests.operations.archive_samples import (
    COMMON,
    REFERENCE,
    add,
    add_numbered,
    files,
    genome,
    get,
    hits,
    names,
    open_archive,
    scan,
)

# Children fork from a process that has done the imports, which would otherwise take most of the time.
processes = multiprocessing.get_context("forkserver")
processes.set_forkserver_preload(
    [
        "pytest",
        *(
            f"genodb._app.operations.{name}"
            for name in ("adding.genomes", "upkeep.compact", "searching.search")
        ),
    ]
)


@contextmanager
def elsewhere(folder, work, *arguments):
    """Runs `work(archive, *arguments)` in another process, which is killed on leaving."""
    process = processes.Process(target=open_and_run, args=(folder, work, arguments))
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()


def open_and_run(folder, work, arguments):
    with open_archive(folder) as archive:
        work(archive, *arguments)


def test_a_download_follows_what_another_opener_changes(archive):
    add(archive, "one", genome(1))
    assert get(archive, "one") == genome(1)
    with open_archive(archive.folder.root) as other:
        compact(other)
        assert get(archive, "one") == genome(1)
        remove_genomes(other, ["one"])
        with pytest.raises(NotFoundError):
            get(archive, "one")
        add(other, "one", genome(2))
    assert get(archive, "one") == genome(2)


def churn(archive, worker, rounds):
    """Adds, reads back, removes and compacts. Leaves the genomes of the odd rounds."""
    for number in range(rounds):
        name, text = f"w{worker}-{number}", genome(f"{worker}-{number}")
        add(archive, name, text, "all", f"w{worker}")
        assert get(archive, name) == text
        assert hits(archive, "ACGT", Selection(genomes=(name,))) == scan({name: text}, "ACGT")
        if number % 2 == 0:
            remove_genomes(archive, [name])
        if number % 3 == 0:
            assert not compact(archive).skipped


def survivors(workers, rounds):
    return sorted(f"w{worker}-{number}" for worker in range(workers) for number in range(1, rounds, 2))


def read_until(archive, texts, done):
    """The steady genomes give the same answers, whatever happens around them."""
    expected, reads = scan(texts, "ACGT"), 0
    while not (reads and done()):
        assert [hit for hit in hits(archive, "ACGT") if hit[0] in texts] == expected
        assert get(archive, "g0") == texts["g0"]
        reads += 1


def test_threads_read_while_others_write(archive):
    texts = add_numbered(archive, range(3))
    with ThreadPoolExecutor(5) as pool:
        writers = [pool.submit(churn, archive, worker, 6) for worker in range(3)]
        readers = [
            pool.submit(read_until, archive, texts, lambda: all(w.done() for w in writers)) for _ in "ab"
        ]
        for future in writers + readers:
            future.result()
    assert sorted(names(archive, Selection(cohorts=("all",)))) == survivors(3, 6)
    assert verify(archive).ok


def set_up_and_churn(archive, worker):
    add_reference(archive, "ref", io.BytesIO(REFERENCE))
    churn(archive, worker, 8)


def test_processes_create_and_share_one_folder(tmp_path):
    with (
        elsewhere(tmp_path, set_up_and_churn, 0) as first,
        elsewhere(tmp_path, set_up_and_churn, 1) as second,
        open_archive(tmp_path) as archive,
    ):
        add_reference(archive, "ref", io.BytesIO(REFERENCE))
        read_until(
            archive, add_numbered(archive, range(3)), lambda: None not in (first.exitcode, second.exitcode)
        )
        assert (first.exitcode, second.exitcode) == (0, 0)
        assert sorted(names(archive, Selection(cohorts=("all",)))) == survivors(2, 8)
        compact(archive)
        assert (verify(archive).ok, len(list(archive.folder.blobs.iterdir()))) == (True, 2)


def test_one_of_several_writers_of_a_name_wins(archive):
    ready = threading.Barrier(4)

    def race(number):
        ready.wait()
        try:
            return add(archive, "a", genome(number % 2)).created
        except ConflictError:
            return None

    with ThreadPoolExecutor(4) as pool:
        outcomes = list(pool.map(race, range(4)))
    assert (outcomes.count(True), outcomes.count(False), outcomes.count(None)) == (1, 1, 2)
    assert get(archive, "a") == genome(outcomes.index(True) % 2)
    assert len(list(archive.folder.blobs.iterdir())) == 2


STEPS = {
    "naming": "pathlib.Path.replace",
    "commit": "genodb._app.store.catalogue.database.Catalogue.change",
    "deleting": "genodb._app.archive.cleanup._delete",
}


def pause_before(archive, step, work, pipe):
    original, patch = pkgutil.resolve_name(STEPS[step]), pytest.MonkeyPatch()

    def pause(*arguments):
        patch.undo()
        pipe.send("paused")
        pipe.recv()
        return original(*arguments)

    patch.setattr(STEPS[step], pause)
    work(archive)


@contextmanager
def paused(archive, step, work):
    """Another process stands just before that step of the work. Gives a function that lets it finish."""
    here, there = processes.Pipe()
    with elsewhere(archive.folder.root, pause_before, step, work, there) as process:
        there.close()
        assert here.recv() == "paused"
        yield lambda: (here.send("go on"), process.join())


def add_one(archive):
    add(archive, "a", genome(0))


def rebuild_indexes(archive):
    shutil.rmtree(archive.folder.index)
    assert verify(archive).ok


@pytest.mark.parametrize("step", ["naming", "commit"])
def test_a_live_writers_files_are_left_alone(archive, step):
    before = files(archive)
    with paused(archive, step, add_one) as finish:
        drafts = files(archive) - before
        compact(archive)
        assert drafts and drafts <= files(archive)
        finish()
    assert get(archive, "a") == genome(0)


def test_an_index_that_is_being_built_is_left_alone(archive):
    with paused(archive, "naming", rebuild_indexes):
        (draft,) = archive.folder.index.glob("*.partial")
        clear_leftovers(archive)
        assert draft.exists()


@pytest.mark.parametrize(
    ("step", "work"),
    [
        ("naming", add_one),
        ("commit", add_one),
        ("naming", rebuild_indexes),
        ("naming", compact),
        ("commit", compact),
        ("deleting", compact),
    ],
)
def test_what_a_killed_process_leaves_is_cleared(archive, step, work):
    texts = add_numbered(archive, range(2))
    before = files(archive)
    with paused(archive, step, work):
        assert files(archive) - before
    assert hits(archive, COMMON) == scan(texts, COMMON)
    compact(archive)
    kept = {path.name for path in archive.folder.blobs.iterdir()}
    assert (len(kept), stats(archive).packs, names(archive)) == (2, 1, list(texts))
    assert all(path.name.partition(".")[0] in kept and path.suffix != ".partial" for path in files(archive))


def run_job(archive, pipe):
    pipe.send(Jobs(archive).start("test", lambda progress: pipe.recv()).id)
    threading.Event().wait()


def test_a_killed_servers_job_shows_as_failed(archive):
    here, there = processes.Pipe()
    with elsewhere(archive.folder.root, run_job, there):
        there.close()
        job_id = here.recv()
        assert Jobs(archive).show(job_id).state == "running"
    assert Jobs(archive).show(job_id).state == "failed"
