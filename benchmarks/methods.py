"""Every method at 1, 2, 5 and 10 references; the memory bound; and HiRGC beside its authors' program."""

import json
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from benchmarks.bench import Bench, Store, bytes_in
from benchmarks.datasets import Collection
from benchmarks.processes import GENODB, check, run, warm
from benchmarks.results import BYTES, Plot, Result, Row, Table, at_least, at_most, faster, show, within
from genodb._app.compress.methods.choice import NAMES

COUNTS = (1, 2, 5, 10)
GENOMES = 12
BOUND = "12M"
HIRGC_GENOMES = {"chr20": 1, "saureus": 10}
OPTIMAL = [f"{index}_{finder}_N" for index in ("CST", "ESA") for finder in ("BASE", "SUCC", "POSI")]


@dataclass
class Figures:
    entries: float  # a genome
    speed: float  # MB/s
    memory: float  # MB of indexes
    size: float  # bytes a genome


def compare_methods(collection: Collection, counts: Sequence[int]) -> dict[str, list[Figures]]:
    """The references are the collection's own and then haplotypes of other people than the genomes'."""
    people = collection.genomes[::2]
    references = [collection.reference, *people[: max(counts) - 1]]
    genomes = people[max(counts) - 1 :][:GENOMES]
    warm(*references, *genomes)
    figures = {name: [_factorize(name, references[:count], genomes) for count in counts] for name in NAMES}
    for column in zip(*(figures[name] for name in OPTIMAL), strict=True):
        check(len({one.entries for one in column}) == 1, "the optimal configurations differ in entries")
    return figures


def _factorize(method: str, references: Sequence[Path], genomes: Sequence[Path]) -> Figures:
    against = [word for path in references for word in ("--against", str(path))]
    output = run(*GENODB, "factorize", "--method", method, *against, *genomes).output
    lines = [json.loads(line) for line in output.splitlines()]
    total = {key: sum(line[key] for line in lines) for key in ("entries", "bases", "seconds", "bytes")}
    speed, memory = total["bases"] / total["seconds"] / 1e6, lines[-1]["index_bytes"] / 1e6
    return Figures(total["entries"] / len(lines), speed, memory, total["bytes"] / len(lines))


def _present(figures: dict[str, list[Figures]], counts: Sequence[int]) -> tuple[Table, list[Plot]]:
    labels = {"speed": "MB/s", "memory": "index MB", "entries": "entries", "size": "bytes"}
    table = Table(
        f"Each cell has the figures at {', '.join(map(str, counts))} references.",
        ["method", *labels.values()],
        [
            [f"`{name}`", *(" / ".join(show(getattr(one, key)) for one in row) for key in labels)]
            for name, row in figures.items()
            if "_" not in name  # The paper's 30 configurations are in the plots.
        ],
    )
    plots = [
        Plot(
            key,
            "references",
            labels[key],
            {
                name: [(count, getattr(one, key)) for count, one in zip(counts, row, strict=True)]
                for name, row in figures.items()
            },
        )
        for key in ("speed", "memory", "entries")
    ]
    return table, plots


def _findings(figures: dict[str, list[Figures]], most: int) -> Table:
    optimal, tree, local = figures["ESA_BASE_N"], figures["CST_BASE_N"][0], figures["KMER_LOMA_N"][0]
    predicted, left, right = figures["ESA_POSI_N"][-1], figures["ESA_BASE_L"][-1], figures["ESA_BASE_R"][-1]
    cells = [
        [
            f"entries that {most} references save",
            "80% to 88%",
            f"{1 - optimal[-1].entries / optimal[0].entries:.0%}",
        ],
        ["`KMER_LOMA_N`, one reference", "up to 604 MB/s", show(local.speed, "MB/s")],
        [
            "`CST_BASE_N` against `ESA_BASE_N`",
            "100 to 1,000 times slower",
            f"{show(optimal[0].speed / tree.speed)} times slower",
        ],
        [
            f"POSI against BASE, {most} references",
            "up to 4 times as fast",
            f"{show(predicted.speed / optimal[-1].speed)} times as fast",
        ],
        [
            "entries of L and of R over the optimum",
            "L is nearer; up to 2 times and more",
            " and ".join(show(one.entries / optimal[-1].entries) for one in (left, right)) + " times",
        ],
    ]
    return Table(
        "The multi-reference paper's findings on human genomes, and ours.",
        ["finding", "the paper", "genodb"],
        cells,
    )


def measure_bound(bench: Bench) -> list[Row]:
    collection = bench.collection("chr20").first(2)
    tiny = bench.folder() / "tiny.fa"
    tiny.write_text(">tiny\nGATTACA\n")
    idle, bound, free = Store(bench.folder()), Store(bench.folder()), bench.store(collection, packed=False)
    for store, reference, genomes in (
        (idle, tiny, [tiny]),
        (bound, collection.reference, collection.genomes),
    ):
        store.genodb("add-reference", "--memory", BOUND, "reference", reference)
        store.reference_bytes = store.genome_bytes
        store.genodb("add", "--no-pack", "--memory", BOUND, *genomes)
    genome = collection.genomes[0]
    check(bound.genodb("get", genome.stem).output == genome.read_bytes(), "a bounded add lost bytes")
    rows = [
        at_most(
            f"chr20, `{command} --memory {BOUND}`: resident memory above that for a 7-base file",
            bound.steps[command].memory.resident - idle.steps[command].memory.resident,
            BYTES,
            12_000_000,
        )
        for command in ("add-reference", "add")
    ]
    share = free.genome_bytes / bound.genome_bytes
    return [*rows, at_least(f"chr20, `add --memory {BOUND}`: share of the unbounded ratio", share, "", 0.9)]


def measure_hirgc(bench: Bench, name: str) -> list[Row]:
    """The worst genome's figures. genodb starts without index/, so it builds its k-mer table each time."""
    collection = bench.collection(name).first(bench.scale(HIRGC_GENOMES[name], 1))
    empty = bench.new_store(collection)
    shutil.rmtree(empty.folder / "index")
    rows: dict[str, list[Row]] = {}
    for genome in collection.genomes:
        warm(genome)
        their_seconds, their_size = _run_hirgc(bench.folder(), collection.reference, genome)
        for method in ("HIRGC", "default"):
            stores = [empty.copy(bench.folder()) for _ in range(bench.scale(3, 1))]
            adds = [store.genodb("add", "--no-pack", "--method", method, genome) for store in stores]
            seconds = median(add.seconds for add in adds)
            store = stores[0]
            check(store.genodb("get", genome.stem).output == genome.read_bytes(), f"{method} lost bytes")
            work = f"{name}, `{method}`, its worst genome"
            for row in (
                within(f"{work}: size", store.genome_bytes, BYTES, "HiRGC", their_size, 1),
                faster(f"{work}: time", seconds, "HiRGC", their_seconds, 5),
            ):
                rows.setdefault(row.work, []).append(row)
    return [
        max(same, key=lambda row: (row.score or 0) * (-1 if row.is_floor else 1)) for same in rows.values()
    ]


def _run_hirgc(folder: Path, reference: Path, genome: Path) -> tuple[float | None, int | None]:
    """Seconds and bytes. Its last step runs `./7za`: without one on PATH, there is a time but no size."""
    if not shutil.which("hirgc"):
        return None, None
    for name, target in (("7za", shutil.which("7za")), ("reference.fa", reference), ("genome.fa", genome)):
        if target:
            (folder / name).symlink_to(target)
    done = run("hirgc", "-m", "file", "-r", "reference.fa", "-t", "genome.fa", folder=folder)
    return done.seconds, bytes_in(*folder.glob("*.7z")) or None


def measure(bench: Bench) -> Result:
    counts = bench.scale(COUNTS, COUNTS[:2])
    figures = compare_methods(bench.collection("human600"), counts)
    table, plots = _present(figures, counts)
    rows = measure_bound(bench) + [row for name in HIRGC_GENOMES for row in measure_hirgc(bench, name)]
    return Result(
        "Methods",
        f"The tables are from `genodb factorize` on {GENOMES} haplotypes of human600, on one thread. Speed "
        "leaves out reading and indexing. Entries and bytes are means for a genome; for the methods outside "
        "the 30, entries are blocks. The six optimal configurations must agree. Beside HiRGC, each genome is "
        "added alone, by a new process, to a folder without `index/`, and must come back byte for byte. "
        "genodb's time is the median of three runs, since one is short. HiRGC's size needs `7za` on PATH. "
        "[Methods](internals/methods.md) says where these figures differ from the papers', and why.",
        rows,
        [table, _findings(figures, counts[-1])],
        plots,
    )
