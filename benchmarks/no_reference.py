"""`add` with no reference given, beside the same genomes with theirs."""

import json

from benchmarks.answers import check_downloads
from benchmarks.bench import Bench, Store, bytes_in
from benchmarks.datasets import AbsentError, Collection
from benchmarks.processes import warm
from benchmarks.results import BYTES, SECONDS, Result, Row, at_most, within
from benchmarks.server import serving

CASES = [(["pneumo616"], 1.15, 1.25), (["saureus", "klebsiella", "sars2"], None, None)]
GIVEN = "references given"
METHOD = """\
One `add` of the folders into an empty place, beside `add-reference` for each species and the same `add`. The
folder is all of it after `compact`. Every genome is downloaded and compared with its file."""


def compare(bench: Bench, collections: list[Collection], size: float | None, time: float | None) -> list[Row]:
    chosen, given, indexing = Store(bench.folder()), Store(bench.folder()), 0.0
    for one in collections:
        warm(one.reference, *one.genomes)
        indexing += given.genodb("add-reference", one.name, one.reference).seconds
    for store in given, chosen:
        store.pack(*(one.folder / "genomes" for one in collections))
    work = " + ".join(one.name for one in collections)
    references = json.loads(chosen.genodb("stats", "--format", "jsonl").output)["references"]
    rows = [
        within(f"{work}: the folder", bytes_in(chosen.folder), BYTES, GIVEN, bytes_in(given.folder), size),
        within(f"{work}: adding and packing", chosen.packing, SECONDS, GIVEN, indexing + given.packing, time),
        at_most(f"{work}: references chosen", references, "", len(collections)),
    ]
    with serving(chosen.folder) as server:
        for one in collections:
            check_downloads(server, one)
    return rows


def measure(bench: Bench) -> Result:
    result = Result("No reference", METHOD)
    for names, size, time in CASES:
        try:
            result.rows += compare(bench, [bench.collection(name) for name in names], size, time)
        except AbsentError as error:
            result.method += f" Not measured: {error}."
    return result
