"""What the clients of the load benchmark ask, and how each answer is judged while genomes come and go."""

import json
import math
import random
import time
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from benchmarks.answers import LARGEST_PAGE, checksum, download, draw_queries, pieces, scan, variant_query
from benchmarks.datasets import Collection
from benchmarks.fasta import format_record, read_records
from benchmarks.processes import check, timed
from benchmarks.server import Server

Act = Callable[[Server, random.Random], tuple[str, float]]  # One request; gives its kind and its seconds.

REGION_BASES = 10_000
KEPT_A_WRITER = 10
COMPACTION_SECONDS = 10


class Truth:
    """The right answers for one file."""

    def __init__(self, path: Path, queries: Sequence[str]) -> None:
        records = read_records(path)
        self.path, self.checksum = path, checksum(pieces(path))
        self.hits = {query: [hit[1:] for hit in scan("", records, query)] for query in queries}
        header, letters = records[0]
        start = random.Random(path.name).randrange(len(letters) - REGION_BASES)
        self.region = f"{header.split()[0]}:{start + 1}-{start + REGION_BASES}"
        self.region_text = format_record(self.region, letters[start : start + REGION_BASES])


@dataclass
class Life:
    """When a genome's upload was answered, and when its removal was sent and answered."""

    truth: Truth
    stored: float = math.inf
    leaving: float = math.inf
    gone: float = math.inf


class Traffic:
    def __init__(self, lasting: Collection, passing: Sequence[Path], queries: int) -> None:
        self._queries = [variant_query(lasting), *draw_queries(lasting, queries - 1, 32)]
        self._lasting = [Truth(path, self._queries) for path in lasting.genomes]
        self._passing = [Truth(path, self._queries) for path in passing]
        self._lives = {truth.path.stem: Life(truth, stored=0) for truth in self._lasting}
        self._present = dict(self._lives)  # those whose removal has not been answered
        self._numbers = count()
        self._compacted = 0.0

    def read(self, server: Server, chance: random.Random) -> tuple[str, float]:
        draw, truth = chance.random(), chance.choice(self._lasting)
        name = truth.path.stem
        if draw < 0.9:
            return "search", self._search(server, chance.choice(self._queries))
        if draw < 0.99:
            seconds, text = timed(lambda: server.get(f"/v1/fasta/{name}", region=truth.region))
            check(text == truth.region_text, f"{truth.region} of {name} differs from its file")
            return "region", seconds
        return "download", self._download(server, name)

    def writer(self) -> Act:
        own: deque[str] = deque()

        def write(server: Server, chance: random.Random) -> tuple[str, float]:
            if len(own) > KEPT_A_WRITER:
                return "removal", self._remove(server, own.popleft())
            name = f"passing{next(self._numbers)}"
            life = self._lives[name] = self._present[name] = Life(chance.choice(self._passing))
            text = life.truth.path.read_bytes()
            seconds, _ = timed(lambda: server.request("PUT", f"/v1/genomes/{name}", text).read())
            life.stored = time.monotonic()
            own.append(name)
            return "upload", seconds

        return write

    def compact(self, server: Server, chance: random.Random) -> tuple[str, float]:
        time.sleep(max(0, self._compacted + COMPACTION_SECONDS - time.monotonic()))
        self._compacted = time.monotonic()
        seconds, reply = timed(lambda: server.request("POST", "/v1/compact").read())
        check(not json.loads(reply)["skipped"], f"compaction met damage: {reply!r}")
        return "compaction", seconds

    def check_at_rest(self, server: Server) -> None:
        for name, life in self._present.items():
            if life.stored < life.leaving == math.inf:
                self._download(server, name)
        check(json.loads(server.request("POST", "/v1/verify").read())["ok"], "the store is damaged")

    def _search(self, server: Server, query: str) -> float:
        sent, present = time.monotonic(), self._present.copy()
        seconds, page = server.timed_json("/v1/search", q=query, limit=LARGEST_PAGE)
        check(page["total"] == len(page["hits"]), f"the total of {query} is not the number of its hits")
        found = defaultdict(list)
        for hit in page["hits"]:
            found[hit["genome"]].append((hit["sequence"], hit["start"], hit["strand"]))
        for name, hits in found.items():
            life = self._lives[name]
            check(life.gone > sent, f"{query} has hits in {name}, which had been removed")
            check(
                sorted(hits) == life.truth.hits[query], f"the hits of {query} in {name} differ from a scan's"
            )
        for name in present.keys() - found.keys():
            life = present[name]
            throughout = life.stored < sent and life.leaving == math.inf
            check(not (throughout and life.truth.hits[query]), f"{query} lacks its hits in {name}")
        return seconds

    def _download(self, server: Server, name: str) -> float:
        seconds, found = timed(lambda: checksum(download(server, name)))
        check(found == self._lives[name].truth.checksum, f"{name} differs from its upload")
        return seconds

    def _remove(self, server: Server, name: str) -> float:
        self._download(server, name)  # By now compaction may have moved it.
        life = self._lives[name]
        life.leaving = time.monotonic()
        seconds, _ = timed(lambda: server.request("DELETE", f"/v1/genomes/{name}").read())
        life.gone = time.monotonic()
        del self._present[name]
        return seconds
