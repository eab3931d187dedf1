"""Whole genomes and 1 kb regions over HTTP, beside AGC."""

import os
import random
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks import peers
from benchmarks.answers import check_downloads, download
from benchmarks.bench import Bench
from benchmarks.datasets import Collection
from benchmarks.fasta import format_record
from benchmarks.processes import GENODB, THREADS, check, run, timed, warm
from benchmarks.results import SECONDS, Result, faster, within
from benchmarks.server import Server, serving
from benchmarks.sizes import folder_table

REGION_BASES, WIDTH = 1000, 60
TURN = 50  # regions
METHOD = """\
Genomes are fetched one after another, and both sides discard them; a second pass compares each with its
file. Regions are the median of 500 random places in random genomes, which the sides take in turns of 50,
and both sides' are compared with the files. `agc getctg` is a process for each region, with or without
`-p`, whichever is faster. As commands, genodb is one too, and takes the first ten."""


class Region(NamedTuple):
    genome: str
    sequence: str
    start: int
    letters: bytes

    @property
    def label(self) -> str:
        return f"{self.sequence}:{self.start + 1}-{self.start + REGION_BASES}"


def draw_regions(collection: Collection, count: int) -> list[Region]:
    """Each genome must be one sequence, in lines of WIDTH."""
    chance, regions = random.Random(0), []
    for path in chance.choices(collection.genomes, k=count):
        with path.open("rb") as file:
            header = file.readline()
            start = chance.randrange(path.stat().st_size * WIDTH // (WIDTH + 1) - 2 * REGION_BASES)
            file.seek(len(header) + start + start // WIDTH)
            letters = file.read(2 * REGION_BASES).replace(b"\n", b"")[:REGION_BASES]
        regions.append(Region(path.stem, header[1:].decode().strip(), start, letters))
    return regions


def time_regions(server: Server, regions: list[Region]) -> list[float]:
    times = []
    for region in regions:
        seconds, text = timed(partial(server.get, f"/v1/fasta/{region.genome}", region=region.label))
        check(text == format_record(region.label, region.letters), f"{region[:3]} differs from the file")
        times.append(seconds)
    return times


def time_commands(folder: Path, regions: list[Region]) -> list[float]:
    times = []
    for region in regions:
        done = run(*GENODB, "get", "--data", folder, region.genome, region.label)
        check(
            done.output == format_record(region.label, region.letters), f"{region[:3]} differs from the file"
        )
        times.append(done.seconds)
    return times


def time_agc_regions(archive: Path, regions: list[Region], *options: str) -> list[float]:
    times = []
    for genome, sequence, start, letters in regions:
        label = f"{sequence}@{genome}:{start}-{start + REGION_BASES - 1}"  # 0-based and inclusive
        done = run("agc", "getctg", "-t", THREADS, *options, archive, label)
        check(b"".join(done.output.split(b"\n")[1:]) == letters, f"AGC's {label} differs from the file")
        times.append(done.seconds)
    return times


def compare_regions(
    server: Server, archive: Path | None, regions: list[Region]
) -> tuple[float, float | None]:
    """The two medians. The sides take turns, so that a slow spell of the machine falls on both."""
    ours: list[float] = []
    theirs: dict[tuple[str, ...], list[float]] = {(): [], ("-p",): []}
    for first in range(0, len(regions), TURN):
        some = regions[first : first + TURN]
        ours += time_regions(server, some)
        if archive:
            for options, times in theirs.items():
                times += time_agc_regions(archive, some, *options)
    return median(ours), min(map(median, theirs.values())) if archive else None


def time_downloads(server: Server, collection: Collection) -> float:
    arriving = (len(piece) for path in collection.genomes for piece in download(server, path.stem))
    seconds, size = timed(lambda: sum(arriving))
    check(size == collection.fasta_bytes, f"the downloads of {collection.name} have another size")
    check_downloads(server, collection)
    return seconds


def measure(bench: Bench) -> Result:
    chr20, human = bench.collection("chr20"), bench.collection("human600")
    result = Result("Download", METHOD)
    for collection, states in ((chr20, {"loose": 5, "packed": 2}), (human, {"packed": 2})):
        regions, archive = draw_regions(collection, bench.scale(500, 10)), peers.agc(bench, collection)
        getcol = None
        if archive:
            warm(archive.path)
            if collection is chr20:
                getcol = run("agc", "getcol", "-t", THREADS, archive.path, output=Path(os.devnull)).seconds
        for state, target in states.items():
            with serving(bench.store(collection, packed=state == "packed").folder) as server:
                name = f"{collection.name}, {state}"
                ours, getctg = compare_regions(server, archive.path if archive else None, regions)
                work = f"{name}: a 1 kb region, from a running server"
                result.rows.append(faster(work, ours, "`agc getctg`", getctg, target))
                if collection is chr20:
                    ours = time_downloads(server, collection)
                    result.rows.append(faster(f"{name}: all genomes", ours, "`agc getcol`", getcol, 2))
        ours = median(time_commands(bench.store(collection).folder, regions[:10]))
        result.rows.append(
            within(f"{name}: a 1 kb region, as commands", ours, SECONDS, "`agc getctg`", getctg)
        )
    result.tables.append(folder_table([("chr20", chr20.fasta_bytes, bench.store(chr20))]))
    return result
