"""The search paper's comparison: with decompressing and scanning, and with a tree for each genome."""

from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.answers import Hit, draw_queries, scan, search
from benchmarks.bench import Bench, bytes_in
from benchmarks.datasets import Collection
from benchmarks.fasta import read_records, reverse_complement
from benchmarks.processes import check, timed
from benchmarks.results import BYTES, SECONDS, Result, Table, show
from benchmarks.server import Server, serving
from genodb._app.index.reference_index import ReferenceIndex
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Octets

CODES = bytes.maketrans(b"ACGT", bytes(range(4)))
METHOD = """\
Wandelt and Leser ("String Searching in Referentially Compressed Genomes") compare their search with two
baselines on one 150 MB chromosome: almost 2 s to decompress and scan, 106 ms in a tree of the genome
itself, and 125 ms on the compressed blocks. Here the text is human600's first 60 haplotypes, 180 MB. The
scan downloads each genome and runs Python's `bytes.find`. The trees are genodb's own, called in process,
so they alone pay nothing for HTTP. All four must find the same hits."""


def encode(letters: bytes) -> Octets:
    return np.frombuffer(letters.translate(CODES), np.uint8)


class Trees:
    """One for each genome, which must be one sequence of A, C, G and T."""

    def __init__(self, collection: Collection, folder: Path) -> None:
        self.trees = {}
        for path in collection.genomes:
            [(sequence, letters)] = read_records(path)
            self.trees[path.stem, sequence] = ReferenceIndex(Bases(encode(letters)), folder / path.stem)
            self.trees[path.stem, sequence].build()

    def search(self, query: str) -> list[Hit]:
        sets = np.left_shift(1, encode(query.encode() + reverse_complement(query.encode())))
        starts, lengths = np.array([0, len(query)]), np.full(2, len(query))
        hits = []
        for names, tree in self.trees.items():
            offsets, positions = tree.locate(sets, starts, lengths)
            forward = int(offsets[1])
            hits += [Hit(*names, start, "+-"[n >= forward]) for n, start in enumerate(positions.tolist())]
        return hits


def decompress_and_scan(server: Server, collection: Collection, query: str) -> list[Hit]:
    hits = []
    for path in collection.genomes:
        header, _, lines = server.get(f"/v1/fasta/{path.stem}").partition(b"\n")
        hits += scan(path.stem, [(header[1:].decode(), lines.replace(b"\n", b""))], query)
    return hits


def measure(bench: Bench) -> Result:
    human = bench.collection("human600").first(bench.scale(60, 2))
    loose, packed, folder = bench.store(human, packed=False), bench.store(human), bench.folder()
    building, trees = timed(lambda: Trees(human, folder))
    adding = loose.seconds("add-reference", "add")
    costs = {
        "decompress and scan": (adding, bytes_in(loose.folder / "blobs")),
        "a tree for each genome": (building, bytes_in(folder)),
        "genodb, loose (the paper's search)": (adding, bytes_in(loose.folder)),
        "genodb, packed": (packed.building, bytes_in(packed.folder)),
    }
    times: list[list[float]] = [[] for _ in costs]
    with serving(loose.folder) as loose_server, serving(packed.folder) as packed_server:
        for number, query in enumerate(draw_queries(human, bench.scale(100, 5), 32)):
            answers = [timed(partial(trees.search, query)), search(loose_server, query)]
            answers.append(search(packed_server, query))
            if number < 3:  # A scan is slow, and takes the same time for any query.
                answers.insert(0, timed(partial(decompress_and_scan, loose_server, human, query)))
            for series, (seconds, hits) in zip(times[-len(answers) :], answers, strict=True):
                check(sorted(hits) == answers[-1][1], f"the baselines and genodb disagree on {query}")
                series.append(seconds)
    cells = [
        [way, show(median(series), SECONDS), show(seconds, SECONDS), show(size, BYTES)]
        for (way, (seconds, size)), series in zip(costs.items(), times, strict=True)
    ]
    table = Table("All hits of a 32-mer:", ["way", "search, median", "preparing", "on disk"], cells)
    return Result("The search paper's baselines", METHOD, tables=[table])
