"""A small collection, the command, and a real server on loopback, for the tests of all three interfaces."""

import json
import os
import random
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from genodb import Client
from genodb import open as open_archive
from tests.helpers import fasta_of, random_bases, scan_genomes, wait_for
from tests.strands import reverse_complement

ROOT = Path(__file__).resolve().parents[2]
COMMAND = [sys.executable, "-m", "genodb"]
ODD_NAMES = ["Australia/VIC05/2020", "HG002#1", "hCoV-19/Côte d'Ivoire/1|2021", '[bold]a?b=%41 "c"+\\d[/]']


def environment(**variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("GENODB_")}
    return inherited | {"PYTHONPATH": str(ROOT)} | variables


def genodb(*arguments, stdin=b"", status=0, cwd=None, **variables):
    command = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(
        command, input=stdin, capture_output=True, cwd=cwd, env=environment(**variables), timeout=120
    )
    assert done.returncode == status, done.stderr.decode()
    assert b"Traceback" not in done.stderr, done.stderr.decode()
    return done


def fasta(sequences, width=70):
    return fasta_of(((f"{name} a description", bases) for name, bases in sequences.items()), width)


def _mutated(bases, seed):
    rng, letters = random.Random(seed), list(bases)
    for at in rng.sample(range(len(letters)), len(letters) // 300):
        letters[at] = rng.choice(["A", "C", "G", "T", "", "GATTACA", "NNN", "acgt"])
    return "".join(letters)


_rng = random.Random(1)
REFERENCE = {name: random_bases(_rng, size) for name, size in [("chr1", 20_000), ("chr2", 5_000)]}
GENOMES = {
    name: {
        "chr1": _mutated(REFERENCE["chr1"], seed),
        "chr2": reverse_complement(_mutated(REFERENCE["chr2"], seed)),
    }
    for seed, name in enumerate(["one", "two", *ODD_NAMES])
}
COHORTS = {"plain": ["one", "two"], "odd/names": ODD_NAMES}
QUERY = REFERENCE["chr2"][1000:1020]


def scan(query, genomes=GENOMES):
    return scan_genomes({name: GENOMES[name] for name in genomes}, query)


@dataclass
class Reply:
    status: int
    headers: dict
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)

    def problem(self, status):
        """The detail, after checking that this is a well-formed problem."""
        assert (self.status, self.headers["content-type"]) == (status, "application/problem+json"), self.body
        assert self.json["status"] == status
        assert self.json["title"] and self.json["type"]
        return self.json["detail"]


@dataclass
class Server:
    url: str
    data: Path
    process: subprocess.Popen
    log: Path

    @property
    def port(self):
        return int(self.url.rpartition(":")[2])

    def curl(self, path, *options, stdin=b"", exit_code=0):
        if shutil.which("curl") is None:
            pytest.skip("needs curl")
        command = ["curl", "-sig", "--noproxy", "*", "-m", "60", *map(str, options), self.url + path]
        done = subprocess.run(command, input=stdin, capture_output=True)
        assert done.returncode == exit_code
        head, _, body = done.stdout.removeprefix(b"HTTP/1.1 100 Continue\r\n\r\n").partition(b"\r\n\r\n")
        first, *lines = head.decode().split("\r\n")
        return Reply(int(first.split()[1]), dict(line.split(": ", 1) for line in lines), body)


@contextmanager
def serving(folder, *options, **variables):
    """Runs `genodb serve` on `folder`/data, with no background compaction unless asked."""
    data, log = folder / "data", folder / "server.log"
    command = [*COMMAND, "serve", "--data", str(data), "--port", "0", *options]
    with log.open("wb") as errors:
        variables = {"GENODB_AUTO_COMPACT": "false"} | variables
        process = subprocess.Popen(command, stderr=errors, env=environment(**variables))
    try:
        wait_for(lambda: process.poll() is not None or "http://" in log.read_text())
        assert process.poll() is None, log.read_text()
        yield Server(re.search(r"http://\S+", log.read_text())[0], data, process, log)
    finally:
        process.send_signal(signal.SIGTERM)
        try:
            process.wait(40)
        finally:
            process.kill()
    assert process.returncode == 0, log.read_text()
    assert "Traceback" not in log.read_text(), log.read_text()


def load(folder_or_url):
    """Stores the collection: the plain genomes packed, and the others loose."""
    with open_archive(folder_or_url, create=True) as client:
        client.add_reference("ref", fasta(REFERENCE))
        for cohort, names in COHORTS.items():
            client.compact()
            for name in names:
                client.add(name, fasta(GENOMES[name]), cohorts=cohort, pack=False)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """Holds the collection. Tests must leave it as they found it."""
    with serving(tmp_path_factory.mktemp("served")) as server:
        load(server.url)
        yield server


@pytest.fixture
def writable(server):
    """The same server, with whatever the test adds taken out afterwards."""
    yield server
    with Client(server.url) as client:
        if added := [genome.name for genome in client.genomes() if genome.name not in GENOMES]:
            client.remove(added)
        for cohort in {cohort.name for cohort in client.cohorts()} - COHORTS.keys():
            client.delete_cohort(cohort)
        for reference in {reference.name for reference in client.references()} - {"ref"}:
            client.delete_reference(reference)
