"""Two servers, two workers and commands that share only MinIO and PostgreSQL, while each is killed."""

import json
import random
import signal
import subprocess
import sys
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from itertools import count

import httpx
import pytest

import genodb
from genodb.errors import ConflictError, DamagedError, GenodbError, NotFoundError
from tests.api.serving import COMMAND, environment
from tests.api.serving import genodb as command
from tests.cluster.object_store import free_port, running_store
from tests.cluster.postgres_server import running_postgres
from tests.helpers import random_bases, wait_for
from tests.operations.archive_samples import as_tuple, fasta, scan

BASES = random_bases("shared nothing", 300_000)  # Its tree has several chunks.
QUERIES = [BASES[start : start + 24] for start in range(100, len(BASES), 60_000)]
FAULTS = {"slow": 0.03, "busy": 0.08, "cut": 0.08, "mute": 0.02}
OPEN_CLAIMS = "SELECT count(*) FROM claims WHERE ended IS NULL"


def text_of(name):
    """Each starts at another place, so that no genome's hits are another's."""
    chance = random.Random(name)
    at = chance.randrange(200, len(BASES))
    return fasta(
        chr1=random_bases(chance, chance.randrange(1, 900)) + BASES[:at] + "GATTACA" + BASES[at + 9 :]
    )


class Process:
    """With a folder of its own, which a killed server loses."""

    def __init__(self, folder, words, variables):
        folder.mkdir()
        self.folder, self._words, self._variables, self._starts = folder, words, variables, count()
        self.start()

    def start(self):
        """At first a server leaves packing to the workers."""
        start = next(self._starts)
        variables = environment(
            **self._variables, GENODB_DATA=f"cache{start}", GENODB_AUTO_COMPACT=str(start > 0)
        )
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(self._words, stderr=log, cwd=self.folder, env=variables)

    def kill(self):
        self.process.kill()
        self.process.wait()


class Lab:
    """The system, and what it has promised: `stored` must be there, and `removed` must not."""

    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.store = stack.enter_context(running_store())
        self.postgres = stack.enter_context(running_postgres())
        self.variables = self.store.variables("lab") | {"GENODB_DATABASE_URL": self.postgres.url()}
        self.stored, self.removed, self.texts = set(), set(), {}
        self.done, self.failures, self._numbers = Counter(), Counter(), count()
        self._expected = {}

    def start(self):
        ports, self.scheduler = [free_port(), free_port()], f"tcp://127.0.0.1:{free_port()}"
        self.urls = [f"http://127.0.0.1:{port}" for port in ports]
        quickly = {"GENODB_QUIET_SECONDS": "0.3", "GENODB_CACHE_SIZE": "1M", "OPENBLAS_NUM_THREADS": "1"}
        self.servers = [
            self._run(f"server{port}", [*COMMAND, "serve", "--port", str(port)], self.variables | quickly)
            for port in ports
        ]

        def dask(role, *options):
            quietly = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            return [sys.executable, "-m", f"distributed.cli.dask_{role}", *quietly, *options]

        self._run("scheduler", dask("scheduler", "--port", self.scheduler.rpartition(":")[2]), {})
        words = dask("worker", self.scheduler, "--no-nanny", "--nthreads", "1", "--local-directory", ".")
        keys = {name: value for name, value in self.variables.items() if not name.startswith("GENODB_")}
        self.workers = [self._run(f"worker{number}", words, keys) for number in range(2)]
        self.wait_for_servers()

    def wait_for_servers(self):
        def answers(url):
            with suppress(httpx.TransportError):
                return httpx.get(f"{url}/health", trust_env=False).is_success

        wait_for(lambda: all(map(answers, self.urls)), 120)

    def _run(self, name, words, variables):
        self.stack.callback((process := Process(self.folder / name, words, variables)).kill)
        return process

    def new_name(self):
        name = f"g{next(self._numbers)}"
        self.texts[name] = text_of(name)
        return name

    def command(self, *words, **options):
        return command(
            *words, "--data", self.folder / f"command{next(self._numbers)}", **options, **self.variables
        )

    def check_hits(self, query, find):
        """Whatever is written meanwhile, an answer has all hits of a genome or none."""
        stored, removed = set(self.stored), set(self.removed)
        hits = find()
        names = list(dict.fromkeys(hit[0] for hit in hits))
        for name in {*names, *stored}:
            if (name, query) not in self._expected:
                self._expected[name, query] = scan({name: self.texts[name]}, query)
        assert hits == [hit for name in names for hit in self._expected[name, query]]
        assert {name for name in stored & self.stored if self._expected[name, query]} <= set(names)
        assert not removed & set(names)

    def search(self, client, chance):
        query = chance.choice(QUERIES)
        self.check_hits(query, lambda: [as_tuple(vars(hit)) for hit in client.search_many([query])])

    def get(self, client, chance):
        name = chance.choice(sorted(self.stored))
        try:
            assert client.fasta(name).read() == self.texts[name]
        except NotFoundError:
            assert name not in self.stored

    def add(self, client, chance):
        client.add(name := self.new_name(), self.texts[name], pack=False)
        self.stored.add(name)

    def remove(self, client, chance):
        if len(self.stored) > 8:
            self.stored.remove(name := chance.choice(sorted(self.stored)))
            client.remove([name])
            self.removed.add(name)

    def compact(self, client, chance):
        assert not client.compact().skipped

    def keep_asking(self, works, stopping):
        chance = random.Random(works[0].__name__)
        clients = [self.stack.enter_context(genodb.Client(url)) for url in self.urls]
        while not stopping.wait(0.05):
            work = chance.choice(works)
            try:
                work(chance.choice(clients), chance)
                self.done[work.__name__] += 1
            except GenodbError as error:
                assert not isinstance(error, DamagedError | NotFoundError) and "verify" not in str(error), (
                    error
                )
                assert not isinstance(error, ConflictError) or "removed" in str(error), error
                self.failures[str(error)[:60]] += 1

    def on_next(self, method, word, action):
        """Let `action` strike while such a request of the store is on its way. Gives whether it has."""
        once, struck = threading.Lock(), threading.Event()

        def before(asked, path):
            if asked == method and word in path and once.acquire(blocking=False):
                action()
                struck.set()

        self.store.before = before
        return struck


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with ExitStack() as stack:
        lab = Lab(tmp_path_factory.mktemp("lab"), stack)
        lab.start()  # Both servers start the archive at once.
        with genodb.Client(lab.urls[0]) as client:
            client.add_reference("ref", fasta(chr1=BASES))
        lab.store.faults = FAULTS
        yield lab


def write_files(lab, number):
    (folder := lab.folder / f"files{len(lab.texts)}").mkdir()
    for name in (names := [lab.new_name() for _ in range(number)]):
        (folder / f"{name}.fa").write_bytes(lab.texts[name])
    return folder, names


def search_on_workers(lab):
    def find():
        done = lab.command("search", QUERIES[0], "--format", "jsonl", "--scheduler", lab.scheduler)
        return [as_tuple(json.loads(line)) for line in done.stdout.splitlines()]

    lab.check_hits(QUERIES[0], find)


def test_workers_add_pack_and_search_though_each_is_killed(lab):
    folder, names = write_files(lab, 8)

    def replace_workers():
        for worker in lab.workers:
            worker.kill()
            worker.start()

    for words, reading in (["add", "--no-pack", folder], ".partial"), (["compact"], ".draft"):
        struck = lab.on_next("GET", reading, replace_workers)
        lab.command(*words, "--scheduler", lab.scheduler)
        assert struck.is_set()
    lab.stored.update(names)
    search_on_workers(lab)
    assert any(path for worker in lab.workers for path in worker.folder.glob("cache*/cache/*/index/*.leads"))


def test_nothing_acknowledged_is_lost_and_no_answer_is_wrong(lab):
    stopping = threading.Event()
    with ThreadPoolExecutor() as threads, ExitStack() as stack:
        stack.callback(stopping.set)
        groups = [lab.search, lab.get], [lab.add, lab.add, lab.remove], [lab.compact]
        askers = [threads.submit(lab.keep_asking, works, stopping) for works in groups]

        def wait(condition):
            wait_for(lambda: condition() or any(asker.done() and asker.result() for asker in askers), 180)

        def all_work_goes_on():
            before = lab.done.copy()
            wait(lambda: len(lab.done - before) == 5)

        for victim, method, word in [
            (lab.servers[0], "PUT", "/blobs/"),
            (lab.postgres, "PUT", ".leads"),
            (lab.store.minio, "POST", "delete"),
            (lab.servers[1], "PUT", ".tiles"),
            (lab.postgres, "PUT", "/blobs/"),
            (lab.store.minio, "PUT", "/blobs/"),
        ]:
            wait(lab.on_next(method, word, victim.kill).is_set)
            victim.start()
            lab.wait_for_servers()
            all_work_goes_on()
    for asker in askers:
        asker.result()
    search_on_workers(lab)
    assert lab.failures and lab.removed and set(lab.store.met) == {*FAULTS, None}


def test_what_the_dead_left_is_collected_and_a_backup_is_whole(lab):
    for server in lab.servers:
        server.kill()
        logged = [line for line in (server.folder / "log").read_text().splitlines() if "Traceback" in line]
        assert [line for line in logged if "compaction failed" not in line] == []
    words = [*COMMAND, "add", write_files(lab, 2)[0], "--data", lab.folder / "doomed"]
    lab.store.faults, before = {}, lab.store.minio.sizes("lab").keys()
    with subprocess.Popen(words, env=environment(**lab.variables)) as writer:
        lab.on_next("PUT", "/blobs/", writer.kill)
    assert writer.returncode == -signal.SIGKILL
    wait_for(lambda: lab.store.minio.sizes("lab").keys() - before)
    lab.store.faults = FAULTS
    lab.command("compact")
    lab.command("backup", lab.folder / "backup")

    with genodb.open(lab.folder / "backup") as copy:
        names = {genome.name for genome in copy.genomes()}
        assert lab.stored <= names and not lab.removed & names
        assert all(copy.fasta(name).read() == lab.texts[name] for name in names)
        assert copy.verify().ok
    needed = {f"{path.parent.name}/{path.name}" for path in (lab.folder / "backup").glob("[bi]*/*")}
    assert set(lab.store.minio.sizes("lab")) == {key for key in needed if "lock" not in key} | {
        "catalog.postgres"
    }
    assert lab.postgres.run(OPEN_CLAIMS) == [(0,)]
