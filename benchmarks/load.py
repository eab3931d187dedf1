"""32 clients search and download, while others upload and remove and the server compacts."""

import random
import threading
import time
from collections import Counter
from contextlib import closing
from statistics import median, quantiles

from benchmarks.bench import Bench
from benchmarks.processes import BenchmarkError, resident_sizes
from benchmarks.results import BYTES, SECONDS, Result, Table, at_most, show, within
from benchmarks.server import Server, StatusError, serving
from benchmarks.traffic import Act, Traffic

READERS, WRITERS = 32, 2
LASTING, PASSING = 60, 20  # genomes that stay, and that come and go
FULL_SECONDS, QUICK_SECONDS = 600, 10
SETTLING_SHARE = 0.2  # of the run: two minutes of ten
METHOD = """\
A server with one worker holds {lasting} packed genomes of human600. {readers} clients, each with its own
connection, ask without a pause: 90% searches for all hits of a 32-mer, 9% regions of 10 kb, 1% whole
genomes. They run alone for {alone:g} s. Then for {seconds:g} s, {writers} more clients upload and remove
genomes without a pause, and another asks for a compaction every 10 s, besides the server's own. Clients
and server share the cores.

Every answer is checked against the files. A search must hold all hits of each genome that was stored
throughout it, none of a genome that was not, and all or none of one that came or went meanwhile. Memory
is the server's anonymous memory: its median over a tenth of the run, at the end and up to second
{settled:g}."""


class Crowd:
    """Runs clients, and keeps what they meet."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._lock = threading.Lock()
        self.times: dict[str, list[float]] = {}
        self.statuses: Counter[int] = Counter()  # of failures
        self.wrong: list[str] = []
        self.memory: list[tuple[float, int]] = []

    def run(self, seconds: float, clients: list[Act]) -> None:
        start, done = time.monotonic(), threading.Event()
        threads = [
            threading.Thread(target=self._repeat, args=(act, number, done), daemon=True)
            for number, act in enumerate(clients)
        ]
        for thread in threads:
            thread.start()
        while (now := time.monotonic() - start) < seconds and not self.wrong:
            self.memory.append((now / seconds, resident_sizes(self._server.process_id).anonymous))
            time.sleep(0.1)
        done.set()
        for thread in threads:
            thread.join(max(0, start + seconds + 60 - time.monotonic()))
        if self.wrong or any(thread.is_alive() for thread in threads):
            raise BenchmarkError("\n".join(self.wrong[:5]) or "a request got no answer for a minute")

    def _repeat(self, act: Act, seed: int, done: threading.Event) -> None:
        chance = random.Random(seed)
        with closing(Server(self._server.port, self._server.process_id)) as server:
            while not done.is_set():
                try:
                    kind, seconds = act(server, chance)
                    self.times.setdefault(kind, []).append(seconds)
                except StatusError as error:
                    with self._lock:
                        self.statuses[error.status] += 1
                    if error.status < 500:
                        self.wrong.append(str(error))
                except Exception as error:  # A client that died unseen would lighten the load.
                    self.wrong.append(repr(error))

    def memory_until(self, share: float) -> float:
        return median(size for when, size in self.memory if share - 0.1 <= when <= share)


def p99(times: list[float]) -> float:
    return quantiles(times, n=100, method="inclusive")[-1] if len(times) > 1 else times[0]


def measure(bench: Bench) -> Result:
    human = bench.collection("human600")
    seconds = bench.load_seconds or bench.scale(FULL_SECONDS, QUICK_SECONDS)
    lasting = human.first(bench.scale(LASTING, 8))
    traffic = Traffic(lasting, human.genomes[len(lasting.genomes) :][:PASSING], bench.scale(50, 20))
    folder = bench.store(lasting).copy(bench.folder()).folder
    readers: list[Act] = [traffic.read] * READERS
    with serving(folder, settings={"GENODB_AUTO_COMPACT": "true"}) as server:
        quiet, busy = Crowd(server), Crowd(server)
        Crowd(server).run(seconds / 50, readers)  # to warm up
        quiet.run(seconds / 10, readers)
        busy.run(seconds, [*readers, *(traffic.writer() for _ in range(WRITERS)), traffic.compact])
        traffic.check_at_rest(server)
    if missing := {"search", "upload", "removal", "compaction"} - busy.times.keys():
        raise BenchmarkError(f"no {min(missing)} succeeded; statuses: {dict(busy.statuses)}")
    settled, final = busy.memory_until(SETTLING_SHARE), busy.memory_until(1)
    rows = [
        at_most("load: wrong answers", len(quiet.wrong + busy.wrong), "", 0),
        at_most("load: 5xx replies", (quiet.statuses + busy.statuses).total(), "", 0),
        within("load: memory at the end", final, BYTES, f"at {SETTLING_SHARE * seconds:g} s", settled, 1.1),
        within(
            "load: a search's p99",
            p99(busy.times["search"]),
            SECONDS,
            "no writers",
            p99(quiet.times["search"]),
            10,
        ),
    ]
    cells = [
        [kind, label, show(len(times)), *(show(take(times), SECONDS) for take in (median, p99, max))]
        for label, crowd in (("no", quiet), ("yes", busy))
        for kind, times in sorted(crowd.times.items())
    ]
    method = METHOD.format(
        lasting=len(lasting.genomes),
        readers=READERS,
        writers=WRITERS,
        alone=seconds / 10,
        seconds=seconds,
        settled=SETTLING_SHARE * seconds,
    )
    columns = ["request", "writers", "answered", "median", "p99", "slowest"]
    return Result("Load", method, rows, [Table("Times under load:", columns, cells)])
