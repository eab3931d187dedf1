"""The other tools. Each function gives None where its tool is not on PATH, and works once a run."""

import gzip
import json
import shutil
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from benchmarks.answers import Hit, pieces
from benchmarks.bench import Bench, bytes_in
from benchmarks.datasets import Collection
from benchmarks.fasta import read_records
from benchmarks.processes import THREADS, Argument, BenchmarkError, Run, check, run, warm

AGC_SMALLEST = ("-a", "-b", "1000")
MBGC_SMALLEST = ("-m", "3")
SEQKIT = f"`seqkit locate -j {THREADS}`"
RELEASE = "genodb 1.0.0"
ROPEBWT3 = "`ropebwt3 mem -p`"


@dataclass
class Archive:
    path: Path
    seconds: float
    growth: int  # bytes more than an archive of the reference alone
    is_lossy: bool = False  # It had to be allowed to drop the line layout.


def _listed(bench: Bench, collection: Collection) -> Path:
    paths = [collection.reference, *collection.genomes]
    warm(*paths)
    listing = bench.folder() / "files.txt"
    listing.write_text("".join(f"{path}\n" for path in paths))
    return listing


@cache
def agc(bench: Bench, collection: Collection, *options: str) -> Archive | None:
    if not shutil.which("agc"):
        return None
    folder = bench.folder()
    warm(collection.reference, *collection.genomes)
    # It keeps its command line in the archive, so the genomes' paths are given in a file.
    (folder / "files.txt").write_text("".join(f"{path}\n" for path in collection.genomes))
    command = ["agc", "create", "-t", str(THREADS), *options]
    run(*command, "-o", "alone", collection.reference, folder=folder)
    seconds = run(*command, "-o", "all", "-i", "files.txt", collection.reference, folder=folder).seconds
    return Archive(folder / "all", seconds, bytes_in(folder / "all") - bytes_in(folder / "alone"))


@cache
def mbgc(bench: Bench, collection: Collection, *options: str) -> Archive | None:
    if not shutil.which("mbgc"):
        return None
    folder = bench.folder()
    command = ["mbgc", "c", "-t", str(THREADS), "-I", *options]
    try:
        run(*command, _listed(bench, collection.first(0)), folder / "alone")
        seconds = run(*command, _listed(bench, collection), folder / "all").seconds
    except BenchmarkError:
        if "-L" in options:
            raise
        return mbgc(bench, collection, *options, "-L")  # It refuses blank lines and uneven wrapping.
    growth = bytes_in(folder / "all") - bytes_in(folder / "alone")
    return Archive(folder / "all", seconds, growth, is_lossy="-L" in options)


def growth(
    bench: Bench, collection: Collection, peer: Callable[..., Archive | None], *options: str
) -> tuple[int, bool] | None:
    """An archive's `growth` and `is_lossy`, which are kept between runs."""

    def measure(folder: Path) -> None:
        archive = peer(bench, collection, *options)
        assert archive
        (folder / "size.json").write_text(json.dumps([archive.growth, archive.is_lossy]))

    if not shutil.which(peer.__name__):
        return None
    name = f"{_label(collection)}-{peer.__name__}{''.join(options)}"
    size, is_lossy = json.loads((bench.kept(name, measure) / "size.json").read_text())
    return size, is_lossy


def _label(collection: Collection) -> str:
    return f"{collection.name}-{len(collection.genomes)}-{collection.fasta_bytes}"


def run_released(bench: Bench, *arguments: Argument) -> Run:
    return run(
        sys.executable, "-P", "-m", "app.cli", *arguments, settings={"PYTHONPATH": str(bench.released)}
    )


def released_store(bench: Bench, collection: Collection) -> Path | None:
    """The release's packed data folder, which is kept between runs."""

    def build(folder: Path) -> None:
        run_released(bench, "--data", folder, "add-reference", collection.name, collection.reference)
        run_released(bench, "--data", folder, "add", *collection.genomes)
        run_released(bench, "--data", folder, "compact")

    return bench.kept(f"{_label(collection)}-released", build) if bench.released else None


@dataclass
class Scan:
    seconds: float
    places: list[tuple[str, int, str]]  # sequence, start and strand: seqkit does not name the file

    def check(self, hits: list[Hit]) -> None:
        check(sorted(hit[1:] for hit in hits) == self.places, "the hits differ from seqkit's")


@cache
def seqkit(collection: Collection, query: str) -> Scan | None:
    if not shutil.which("seqkit"):
        return None
    warm(*collection.genomes)
    done = run("seqkit", "locate", "-j", THREADS, "--bed", "-p", query, *collection.genomes)
    rows = (line.split("\t") for line in done.output.decode().splitlines())
    return Scan(done.seconds, sorted((row[0], int(row[1]), row[5]) for row in rows))


@dataclass
class Ropebwt3:
    index: Path
    build_seconds: float
    size: int

    def locate(self, queries: list[str]) -> tuple[float, float, list[list[Hit]]]:
        """Seconds less an idle run's, all seconds, and each query's sorted hits. All have one length."""
        command = ["ropebwt3", "mem", "-t", str(THREADS), "-l", str(len(queries[0])), "-p", str(1 << 24)]
        records = [f">{number}\n{query}\n".encode() for number, query in enumerate(queries)]
        warm(self.index.parent)
        start_up = run(*command, self.index, "-", feed=[b">none\nN\n"])
        done = run(*command, self.index, "-", feed=records)
        hits: list[list[Hit]] = [[] for _ in queries]
        for line in done.output.decode().splitlines():
            number, _start, _end, _count, _shown, *places = line.split("\t")
            for place in places:
                genome, sequence, strand, start = place.rsplit(":", 3)
                hits[int(number)].append(Hit(genome, sequence, int(start), strand))
        return done.seconds - start_up.seconds, done.seconds, [sorted(found) for found in hits]


@cache
def ropebwt3(bench: Bench, collection: Collection) -> Ropebwt3 | None:
    if not shutil.which("ropebwt3"):
        return None
    index = bench.folder() / "index.fmd"
    warm(*collection.genomes)
    # As one stream: given files, it merges them in one at a time, which is many times slower.
    text = pieces(*collection.genomes)
    seconds = run("ropebwt3", "build", "-t", THREADS, "-d", "-o", index, "-", feed=text).seconds
    seconds += run("ropebwt3", "ssa", "-t", THREADS, "-s", 8, "-o", f"{index}.ssa", index).seconds
    with gzip.open(f"{index}.len.gz", "wt") as lengths:
        for path in collection.genomes:
            for header, letters in read_records(path):
                print(f"{path.stem}:{header.split()[0]}", len(letters), sep="\t", file=lengths)
    return Ropebwt3(index, seconds, bytes_in(index.parent))
