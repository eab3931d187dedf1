"""Writing each of pneumo616's genomes back to its own file, beside AGC."""

import filecmp
import shutil
from collections.abc import Callable
from pathlib import Path

from benchmarks import peers
from benchmarks.bench import Bench
from benchmarks.processes import THREADS, check, run, warm
from benchmarks.results import Result, faster

RUNS = 3
METHOD = f"""\
Both sides write a file for each genome to an empty folder, with {THREADS} threads, and neither syncs. They
take turns, and each gets its best of {RUNS} runs. genodb's files must equal those that were added."""


def measure(bench: Bench) -> Result:
    collection = bench.collection("pneumo616")
    store, archive = bench.store(collection), peers.agc(bench, collection)
    warm(*(path for path in store.folder.rglob("*") if path.is_file()))

    def export(folder: Path) -> float:
        seconds = store.genodb("export", folder).seconds
        for path in collection.genomes:
            check(filecmp.cmp(path, folder / path.name, shallow=False), f"{path.name} came back changed")
        return seconds

    def in_new_folder(write: Callable[[Path], float]) -> float:
        seconds = write(folder := bench.folder())
        shutil.rmtree(folder)
        return seconds

    ours, theirs = [], []
    for _ in range(RUNS):
        ours.append(in_new_folder(export))
        if archive:
            theirs.append(
                in_new_folder(
                    lambda out: run("agc", "getcol", "-t", THREADS, "-o", out, archive.path).seconds
                )
            )
    row = faster("pneumo616: a file for each genome", min(ours), "`agc getcol`", min(theirs, default=None), 2)
    return Result("Export", METHOD, [row])
