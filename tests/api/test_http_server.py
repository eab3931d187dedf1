import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest

from genodb import Client
from genodb.errors import DeadlineError, TooLargeError
from tests.api.serving import GENOMES, QUERY, REFERENCE, environment, fasta, genodb, load, scan, serving
from tests.helpers import wait_for

# Each worker runs this script's top too.
BROKEN_WORKERS = """
from genodb._app.api import application
from genodb._app.cli import main

application.Threads = lambda: 1 / 0
if __name__ == "__main__":
    main()
"""


def test_workers_share_a_folder_and_compact_it_by_themselves(tmp_path):
    settings = {"GENODB_AUTO_COMPACT": "true", "GENODB_QUIET_SECONDS": "0.1"}
    with serving(tmp_path, "--workers", "2", **settings) as server, Client(server.url) as client:
        load(server.url)
        wait_for(lambda: client.stats().loose_genomes == 0)
        with ThreadPoolExecutor(8) as pool:
            totals = set(pool.map(lambda _: client.counts(QUERY).total, range(40)))
        assert totals == {len(scan(QUERY))}
        genodb("remove", "one", "--data", server.data)
        assert {server.curl("/v1/genomes/one").status for _ in range(6)} == {404}


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_a_killed_worker_is_replaced_and_sighup_replaces_all(tmp_path):
    def workers():
        children = Path(f"/proc/{parent}/task/{parent}/children").read_text().split()
        with suppress(OSError):  # One has just ended.
            return {
                int(child) for child in children if "spawn_main" in Path(f"/proc/{child}/cmdline").read_text()
            }
        return set()

    with serving(tmp_path, "--workers", "2") as server:
        parent = server.process.pid
        killed, spared = first = workers()
        os.kill(killed, signal.SIGKILL)
        wait_for(lambda: len(workers() - {killed}) == 2)
        second = workers()
        assert spared in second
        server.process.send_signal(signal.SIGHUP)
        wait_for(lambda: len(workers() - first - second) == 2)
        assert server.curl("/health").status == 200
        last = workers()
    assert server.log.read_text().count("http://") == 1
    assert not any(Path(f"/proc/{worker}").exists() for worker in last)


def test_settings_and_options_reach_the_server(tmp_path):
    settings = {"GENODB_SEARCH_SECONDS": "0.000001", "GENODB_MAX_UPLOAD": "100K"}
    with (
        serving(tmp_path, "--allow-host", "Genomes.example", **settings) as server,
        Client(server.url) as client,
    ):
        client.add_reference("ref", fasta(REFERENCE))
        client.add("one", fasta(GENOMES["one"]))
        with pytest.raises(DeadlineError, match="GENODB_SEARCH_SECONDS"):
            client.counts("A")
        with pytest.raises(TooLargeError):
            client.add("large", fasta(REFERENCE) * 5)
        with pytest.raises(TooLargeError):
            client.add_many([("large.fa", fasta(REFERENCE) * 5)])
        assert server.curl("/health", "-H", "Host: genomes.example").status == 200
        server.curl("/health", "-H", "Host: other.example").problem(403)


def test_another_address_needs_no_auth(tmp_path):
    assert b"--no-auth" in genodb("serve", "--host", "0.0.0.0", "--data", tmp_path / "data", status=2).stderr
    assert not (tmp_path / "data").exists()


def test_a_taken_port_is_named(server, tmp_path):
    assert b"--port" in genodb("serve", "--port", server.port, "--data", tmp_path, status=1).stderr


@pytest.mark.parametrize("workers", ["1", "2"])
def test_a_server_that_cannot_start_fails_and_prints_no_address(tmp_path, workers):
    (script := tmp_path / "broken.py").write_text(BROKEN_WORKERS)
    options = ["--data", tmp_path / "data", "--port", "0", "--workers", workers]
    done = subprocess.run(
        [sys.executable, script, "serve", *options], capture_output=True, env=environment(), timeout=120
    )
    assert (done.returncode, b"http://" in done.stderr) == (1, False), done.stderr
    assert b"ZeroDivisionError" in done.stderr
    assert b"could not start" in done.stderr.splitlines()[-1]
