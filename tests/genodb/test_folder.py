"""`genodb.open` as a guest in someone else's process."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from textwrap import dedent

import pytest

import genodb
from genodb._app.archive.recovery import DamagedBlobError
from genodb._app.runtime.container import DamagedFileError
from genodb.errors import NotFoundError
from tests.api.serving import GENOMES, QUERY, environment, fasta, scan

PRELUDE = f"""
import sys, genodb
FOLDER, QUERY, HITS, TEXT = sys.argv[1], {QUERY!r}, {len(scan(QUERY))}, {fasta(GENOMES["one"])!r}
"""


def run(folder, script):
    """As a user's app.py, in a process of its own."""
    (path := folder.parent / "app.py").write_text(PRELUDE + dedent(script))
    done = subprocess.run([sys.executable, path, folder], env=environment(), capture_output=True, timeout=100)
    assert (done.returncode, done.stderr.decode()) == (0, "")


def test_only_create_starts_an_archive(tmp_path):
    with pytest.raises(NotFoundError, match="create=True"):
        genodb.open(tmp_path / "new")
    assert not (tmp_path / "new").exists()
    with genodb.open(tmp_path / "new", create=True) as archive:
        assert archive.stats().genomes == 0


def test_its_host_is_left_as_it_was(folder):
    run(
        folder,
        """
        import ctypes, gc, logging, os, resource, signal, threading

        resource.setrlimit(resource.RLIMIT_NOFILE, (256, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))

        def state():
            handlers = [signal.getsignal(number) for number in signal.valid_signals()]
            logs = list(logging.root.handlers), logging.root.level, logging.getLogger("genodb").level
            limit = resource.getrlimit(resource.RLIMIT_NOFILE)
            collector = gc.get_threshold(), gc.isenabled()
            return handlers, logs, limit, collector, dict(os.environ), threading.enumerate()

        def refuse(event, arguments):
            assert not event.startswith(("socket.connect", "socket.bind", "subprocess.", "os.fork")), event

        def maps_large_blocks():
            # As glibc does until its thresholds are raised. Each then starts 16 bytes into a page.
            (malloc := ctypes.CDLL(None).malloc).restype = ctypes.c_void_p
            return [malloc(3 << 20) % 4096 for _ in range(20)][-3:] == [16] * 3

        before, mapped = state(), maps_large_blocks()
        sys.addaudithook(refuse)
        with genodb.open(FOLDER) as archive:
            assert archive.search(QUERY).total == HITS
            assert maps_large_blocks() == mapped
            archive.add("new", TEXT)
            archive.compact()
            assert archive.fasta("new").read() == TEXT
        genodb.open(FOLDER + "-new", create=True).close()
        assert state() == before
        assert not {"fastapi", "httpx", "uvicorn", "click", "pandas"} & sys.modules.keys()
        """,
    )


def test_threads_share_it(folder):
    def work(number):
        text = fasta({"chr1": GENOMES["one"]["chr1"][number:]})
        archive.add(f"new{number}", text, cohorts="new")
        assert archive.fasta(f"new{number}").read() == text
        return archive.counts(QUERY).total

    with genodb.open(folder) as archive, ThreadPoolExecutor(6) as pool:
        assert set(pool.map(work, range(12))) == {len(scan(QUERY))}
        assert archive.cohort("new").size == 12


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_workers_open_it_again_while_a_thread_searches(folder, method):
    run(
        folder,
        f"""
        import multiprocessing, threading, warnings

        def work(number, sent):
            with sent or genodb.open(FOLDER) as archive:
                archive.add(f"new{{number}}", TEXT)
                return archive.counts(QUERY, cohorts=["plain", "odd/names"]).total

        if __name__ == "__main__":
            warnings.simplefilter("ignore", DeprecationWarning)  # of forking beside threads
            archive, stop = genodb.open(FOLDER), threading.Event()

            def search():
                while not stop.is_set():
                    archive.counts(QUERY)

            (thread := threading.Thread(target=search)).start()
            with multiprocessing.get_context({method!r}).Pool(2, maxtasksperchild=1) as pool:
                try:
                    assert pool.starmap(work, [(0, None), (1, archive), (2, None)], 1) == [HITS] * 3
                finally:
                    stop.set()
            thread.join()
            assert archive.fasta("new2").read() == TEXT and archive.verify().ok
        """,
    )


def test_what_a_child_adds_outlives_its_parents_connection(folder):
    """With an inherited connection, SQLite would let the parent delete the log that the child writes to."""
    run(
        folder,
        """
        import os

        archive = genodb.open(FOLDER)
        archive.stats()
        opened, closed = os.pipe(), os.pipe()
        if not os.fork():
            again = genodb.open(FOLDER)
            again.set_cohort("early", "one")
            os.write(opened[1], b".")
            os.read(closed[0], 1)
            again.set_cohort("late", "two")
            os._exit(0)
        os.read(opened[0], 1)
        archive.close()
        os.write(closed[1], b".")
        assert os.wait()[1] == 0
        assert genodb.open(FOLDER).cohort("late").genomes == ["two"]
        """,
    )


def test_a_child_that_was_forked_in_the_middle_of_a_call_is_told(folder):
    run(
        folder,
        """
        import os, warnings, genodb._folder
        from genodb.errors import GenodbError

        warnings.simplefilter("ignore", DeprecationWarning)
        genodb._folder.FORK_SECONDS, statuses = 0.01, set()

        def fork(*progress):
            if not os.fork():
                try:
                    genodb.open(FOLDER)
                except GenodbError as error:
                    os._exit("use spawn" not in str(error))
                os._exit(2)
            statuses.add(os.wait()[1])

        assert genodb.open(FOLDER).verify(progress=fork).ok and statuses == {0}
        """,
    )


def test_a_worker_can_hand_back_any_error(tmp_path):
    error = DamagedBlobError(DamagedFileError(tmp_path / "blob", "is cut off"), ["one"])
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy), copy.file) == (DamagedBlobError, str(error), "blob")


@pytest.mark.parametrize("arguments", [["search", QUERY, "--count"], ["get", "one", "chr1:1-1000"]])
def test_a_quick_command_loads_no_large_library(folder, arguments):
    command = [sys.executable, "-X", "importtime", "-m", "genodb", "--data", folder, *arguments]
    log = subprocess.run(command, env=environment(), capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "numpy" in loaded and not loaded & {"pydantic", "httpx", "rich", "fastapi", "sqlalchemy"}
