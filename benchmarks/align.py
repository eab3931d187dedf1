"""`genodb align` beside blastn: what each finds, how fast, and how well that predicts resistance."""

import csv
import lzma
import random
import re
import shutil
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from statistics import median
from typing import NamedTuple

import genodb
from benchmarks.bench import Bench
from benchmarks.datasets import AbsentError, Collection, Sources
from benchmarks.fasta import read_records
from benchmarks.processes import GENODB, THREADS, check, run, timed
from benchmarks.results import SECONDS, Result, Table, at_least, faster, within

GENE = slice(292_000, 294_000)  # of pneumo616's reference
MEGABLAST = "`blastn -task megablast`"
# The genes that confer it, and the MIC above which an isolate counts as resistant.
DRUGS = {"Erythromycin": (r"~(erm|mef|msr)", 0.5), "Tetracycline": (r"~tet", 2.0)}
METHOD = f"""\
blastn has {THREADS} threads and a database that is already built. Alignments count from 80% identity and 80%
coverage. One of blastn's is found if one of genodb's, of the same query and strand, shares over half of its
bases. For that, the queries are stretches of 50 to 2,000 bases from the genomes of each species. An isolate
is predicted resistant if it has an erm, mef or msr gene, or a tet gene; it is resistant if its published MIC
is above 0.5 µg/mL of erythromycin, or 2 of tetracycline."""


class Found(NamedTuple):
    query: str
    subject: str
    reverse: bool
    start: int
    end: int
    identity: float


def parsed(table: bytes) -> list[Found]:
    """BLAST's 12 columns, and from blastn the query's length too."""
    found = []
    for query, subject, identity, *numbers in map(str.split, table.decode().splitlines()):
        first, last, start, end = map(int, numbers[3:7])
        if float(identity) >= 80 and all(5 * (last - first + 1) >= 4 * int(size) for size in numbers[9:]):
            low, high = sorted((start, end))
            found.append(Found(query, subject.replace("|", "_"), start > end, low - 1, high, float(identity)))
    return found


def blast_database(collection: Collection, folder: Path) -> Path:
    texts = (
        re.sub(rb"(?m)^>", f">{path.stem}#0#".encode(), path.read_bytes().replace(b"|", b"_"))
        for path in collection.genomes
    )
    run("makeblastdb", "-dbtype", "nucl", "-title", "genomes", "-out", folder / "genomes", feed=texts)
    return folder / "genomes"


def blast(task: str, database: Path, queries: Path) -> tuple[float, list[Found]]:
    options = "-num_threads", THREADS, "-max_target_seqs", 1_000_000, "-outfmt", "6 std qlen"
    done = run("blastn", "-task", task, "-db", database, "-query", queries, *options)
    return done.seconds, parsed(done.output)


def align(store: Path, queries: Path, *options: str) -> tuple[float, list[Found]]:
    done = run(*GENODB, "align", "--data", store, "--queries", queries, "--format", "blast6", *options)
    return done.seconds, parsed(done.output)


def missed(ours: Iterable[Found], theirs: Iterable[Found]) -> list[Found]:
    ranges = defaultdict(list)
    for one in ours:
        ranges[one[:3]].append((one.start, one.end))
    return [
        one
        for one in theirs
        if not any(
            2 * (min(end, one.end) - max(start, one.start)) > one.end - one.start
            for start, end in ranges[one[:3]]
        )
    ]


def draw_stretches(collection: Collection, count: int, path: Path) -> Path:
    chance = random.Random(1)
    texts = [text for one in collection.genomes for _, text in read_records(one) if len(text) > 2000]
    with path.open("wb") as file:
        for number, text in enumerate(chance.choices(texts, list(map(len, texts)), k=count)):
            length = chance.choice([50, 100, 200, 500, 1000, 2000])
            start = chance.randrange(len(text) - length)
            file.write(b">q%d\n%b\n" % (number, text[start : start + length]))
    return path


def on_an_open_store(store: Path, gene: str) -> float:
    with genodb.open(store) as database:
        return median([timed(lambda: database.align_table({"gene": gene}).read())[0] for _ in range(10)][1:])


def agreement(isolates: Path, genomes: set[str], found: list[Found]) -> list[str]:
    cells = []
    for drug, (genes, most) in DRUGS.items():
        carriers = {one.subject.partition("#")[0] for one in found if re.search(genes, one.query)}
        right = []
        for row in csv.DictReader(isolates.read_text().splitlines(), delimiter="\t"):
            given = next(value for name, value in row.items() if name.startswith(drug))
            if given and row["Taxon ID"] in genomes:
                level = float(given.lstrip("<=>"))
                resistant = level > most or (level == most and given.startswith(">"))
                right.append(resistant == (row["Taxon ID"] in carriers))
        cells.append(f"{sum(right)} of {len(right)}")
    return cells


def measure(bench: Bench) -> Result:
    if not shutil.which("blastn"):
        raise AbsentError("blastn is not on PATH")
    sources, folder, rows = Sources(bench.data, bench.folders), bench.folder(), []
    genes, gene = folder / "genes.fa", folder / "gene.fa"
    genes.write_bytes(lzma.decompress(sources.brought("genes")[0].read_bytes()))
    isolates = sources.brought("pneumo616")[0].with_name("isolates.tsv")
    for species in map(bench.collection, ("hpylori", "klebsiella", "saureus")):
        queries = draw_stretches(species, bench.scale(300, 20), folder / "stretches.fa")
        theirs = blast("blastn", blast_database(species, bench.folder()), queries)[1]
        ours = align(bench.store(species).folder, queries)[1]
        for least, target in (80, 99), (90, 100):
            close = [one for one in theirs if one.identity >= least]
            share = 100 - 100 * len(missed(ours, close)) / len(close)
            work = f"{species.name}: found, of blastn's {len(close):,} alignments from {least}% identity"
            rows.append(at_least(work, share, "%", target))

    cohort = bench.collection("pneumo616")
    store, database = bench.store(cohort).folder, blast_database(cohort, folder)
    letters = read_records(cohort.reference)[0][1][GENE].decode()
    gene.write_text(f">gene\n{letters}\n")
    blast("megablast", database, gene)  # reads the database in
    peer, theirs = blast("megablast", database, gene)
    check(bool(theirs) and not missed(align(store, gene)[1], theirs), "a copy of the gene is missing")
    seconds = on_an_open_store(store, letters)
    tenth = on_an_open_store(bench.store(cohort.first(max(1, len(cohort.genomes) // 10))).folder, letters)
    rows.append(faster("pneumo616: a 2 kb gene, on an open store", seconds, MEGABLAST, peer, 10))
    rows.append(within("pneumo616: the same", seconds, SECONDS, "a tenth of the genomes", tenth, 3))
    (peer, theirs), (seconds, ours) = blast("megablast", database, genes), align(store, genes)
    check(len(missed(ours, theirs)) <= len(theirs) // 100, "resistance genes are missing")
    rows.append(faster("pneumo616: the resistance genes, as whole commands", seconds, MEGABLAST, peer, 5))
    names = {path.stem for path in cohort.genomes}
    cells = [
        ["`genodb align --best`", *agreement(isolates, names, align(store, genes, "--best")[1])],
        [MEGABLAST, *agreement(isolates, names, theirs)],
    ]
    table = Table("Isolates whose genes agree with their published resistance:", ["by", *DRUGS], cells)
    return Result("Aligning genes", METHOD, rows, [table])
