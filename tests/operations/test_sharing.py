"""Several threads and processes on one folder."""

import io
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from archive_samples import (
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

from app.operations.add_reference import add_reference
from app.operations.compact import compact
from app.operations.genomes import remove_genomes
from app.operations.jobs import Jobs
from app.operations.selection import Selection
from app.operations.stats import stats
from app.operations.verify import verify
from genodb.errors import ConflictError

PREAMBLE = f"""
import sys; sys.path[:0] = {[str(Path(__file__).parent), str(Path(__file__).parents[2])]!r}
from test_sharing import *
archive = open_archive(Path(sys.argv[1]))
"""


def start(folder, script):
    command = [sys.executable, "-c", PREAMBLE + script, folder]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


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
    assert sorted(names(archive, Selection(("all",)))) == survivors(3, 6)
    assert verify(archive).ok


def test_processes_create_and_share_one_folder(tmp_path):
    script = "add_reference(archive, 'ref', io.BytesIO(REFERENCE)); churn(archive, {}, 8)"
    workers = [start(tmp_path, script.format(worker)) for worker in range(2)]
    with open_archive(tmp_path) as archive:
        add_reference(archive, "ref", io.BytesIO(REFERENCE))
        read_until(
            archive, add_numbered(archive, range(3)), lambda: None not in [one.poll() for one in workers]
        )
        assert [(one.communicate()[0], one.returncode) for one in workers] == [("", 0)] * 2
        assert sorted(names(archive, Selection(("all",)))) == survivors(2, 8)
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


PAUSE = """
import {module} as module
original = module.{step}
def pause(*arguments, **options):
    print("paused", flush=True)
    sys.stdin.readline()
    return original(*arguments, **options)
module.{step} = pause
"""
BEFORE_NAMING = PAUSE.format(module="os", step="replace")
BEFORE_COMMIT = PAUSE.format(module="app.store.catalogue.database", step="Catalogue.change")
BEFORE_DELETING = PAUSE.format(module="app.operations.cleanup", step="_delete")


@pytest.mark.parametrize("pause", [BEFORE_NAMING, BEFORE_COMMIT], ids=["naming", "commit"])
def test_a_live_writers_files_are_left_alone(archive, pause):
    before = files(archive)
    with start(archive.folder.root, pause + "add(archive, 'a', genome(0))") as writer:
        assert writer.stdout.readline() == "paused\n"
        drafts = files(archive) - before
        compact(archive)
        assert files(archive) - before == drafts != set()
        writer.communicate("\n")
    assert get(archive, "a") == genome(0)


@pytest.mark.parametrize(
    "script",
    [
        BEFORE_NAMING + "add(archive, 'a', genome(0))",
        BEFORE_COMMIT + "add(archive, 'a', genome(0))",
        BEFORE_NAMING + "[path.unlink() for path in archive.folder.index.iterdir()]; verify(archive)",
        BEFORE_COMMIT + "compact(archive)",
        BEFORE_DELETING + "compact(archive)",
    ],
    ids=["add, naming", "add, commit", "index, naming", "compact, commit", "compact, deleting"],
)
def test_what_a_killed_process_leaves_is_cleared(archive, script):
    texts = add_numbered(archive, range(2))
    with start(archive.folder.root, script) as victim:
        assert victim.stdout.readline() == "paused\n"
        victim.kill()
    assert hits(archive, COMMON) == scan(texts, COMMON)
    compact(archive)
    kept = {path.name for path in archive.folder.blobs.iterdir()}
    assert (len(kept), stats(archive).packs, names(archive)) == (2, 1, list(texts))
    assert all(path.name.count(".") < 2 and path.stem in kept for path in files(archive))


def test_a_killed_servers_job_shows_as_failed(archive):
    script = "print(Jobs(archive).start('test', lambda progress: sys.stdin.read()).id, flush=True)"
    with start(archive.folder.root, script) as server:
        job_id = server.stdout.readline().strip()
        assert Jobs(archive).show(job_id).state == "running"
        server.kill()
    assert Jobs(archive).show(job_id).state == "failed"
