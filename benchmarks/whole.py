"""Genomes of a whole human's size. It runs only when named: it takes long, and much disk."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from xxhash import xxh3_128

from benchmarks import peers
from benchmarks.answers import check_downloads, checksum, download, draw_queries, search
from benchmarks.bench import Bench, Store, bytes_in
from benchmarks.datasets import Collection
from benchmarks.fasta import format_record, read_records
from benchmarks.processes import check, run, warm
from benchmarks.results import BYTES, SECONDS, Result, Row, at_most, within
from benchmarks.server import serving
from benchmarks.sizes import folder_table
from benchmarks.upload import step_table
from benchmarks.variation import Flags, Panel, Variant, mutate, write_calls

METHOD = """\
`md5sum` reads the same file from the page cache. Each `add --no-pack` is a command, with the index in the
page cache, and the slower of the two is shown. The memory of `add-reference` is anonymous memory. The
search is the median of 200 100-mers from random places of each collection's genomes. Both genomes are
downloaded and compared with their files, every query must hit, and one query's hits must be seqkit's.

The BCF repeats the variants of `people` along every chromosome, dealt anew to its haplotypes each time. It
goes into a store of its own, with no refget digests. Its last haplotype is downloaded and checked."""


def write_cohort(whole: Collection, people: Collection, haplotypes: int, folder: Path) -> None:
    """The BCF, and the name and checksum of its last haplotype."""
    panel = Panel.read(people.folder / "cohort.bcf", haplotypes=haplotypes)
    span, chromosomes = len(read_records(people.reference)[0][1]), read_records(whole.reference)
    random, digest = np.random.default_rng(0), xxh3_128()

    def sites() -> Iterator[tuple[int, Variant, Flags]]:
        for number, (name, letters) in enumerate(chromosomes):
            last = []
            for offset in range(0, len(letters), span):
                dealt = panel.carried.take(random.permutation(haplotypes), axis=1)
                for variant, carried in zip(panel.variants, dealt, strict=True):
                    if moved := variant.moved(letters, offset):
                        yield number, moved, carried
                        if carried[-1]:
                            last.append(moved)
            digest.update(format_record(name, mutate(letters, last, np.ones(len(last), bool))))

    lengths = {name: len(letters) for name, letters in chromosomes}
    write_calls(folder / "cohort.bcf", panel.samples, lengths, sites())
    (folder / "last.json").write_text(json.dumps([f"{panel.samples[-1]}#2", digest.hexdigest()]))


def measure_cohort(bench: Bench, whole: Collection, store: Store, count: int) -> tuple[list[Row], int]:
    """Fills a store that has the reference alone. Also gives the bytes of its haplotypes as FASTA."""
    cohort = bench.kept(f"whole-{count}", partial(write_cohort, whole, bench.collection("people"), count))
    name, expected = json.loads((cohort / "last.json").read_text())
    before = bytes_in(store.folder)
    warm(store.folder, cohort)
    store.pack(cohort / "cohort.bcf", digests=False)
    with serving(store.folder) as server:
        check(checksum(download(server, name)) == expected, f"{name} is not what the BCF says")
        answers = [search(server, query) for query in draw_queries(whole, bench.scale(200, 5), 100)]
        check(any(hits for _, hits in answers), "no query has a hit")
        fasta_bytes = server.json("/v1/stats")["fasta_bytes"]
    work, size = f"whole, {count:,} haplotypes from a BCF", bytes_in(store.folder)
    return [
        Row(f"{work}: the folder", size, BYTES),
        Row(f"{work}: what each adds to it", (size - before) / count, BYTES),
        Row(f"{work}: `add`, packed", store.packing, SECONDS),
        Row(f"{work}: a 100-mer search, over HTTP", median(seconds for seconds, _ in answers), SECONDS),
    ], fasta_bytes


def measure(bench: Bench) -> Result:
    whole, chr20 = bench.collection("whole"), bench.collection("chr20")
    store = bench.new_store(whole)
    cohort = store.copy(bench.folder())
    indexing, hashing = store.steps["add-reference"], []
    for path in (whole.reference, whole.genomes[0]):
        warm(path)
        hashing.append(run("md5sum", path).seconds)
    adds = []
    for path in whole.genomes:
        warm(store.folder, path)
        adds.append(store.genodb("add", "--no-pack", path))
    store.genodb("compact")
    medians, count = [], bench.scale(200, 5)
    for collection, folder in ((chr20, bench.store(chr20).folder), (whole, store.folder)):
        with serving(folder) as server:
            queries = draw_queries(collection, count, 100)
            answers = [search(server, query) for query in queries]
            check(all(hits for _, hits in answers), f"a query from {collection.name} has no hit")
            medians.append(median(seconds for seconds, _ in answers))
            if collection is whole:
                check_downloads(server, whole)
                if scan := peers.seqkit(whole, queries[0]):
                    scan.check(answers[0][1])
    rows = [
        within("whole: `add-reference`", indexing.seconds, SECONDS, "`md5sum`", hashing[0], 250),
        at_most("whole: memory of `add-reference`", indexing.memory.anonymous / (1 << 30), "GiB", 16),
        within(
            "whole: `add` one genome", max(add.seconds for add in adds), SECONDS, "`md5sum`", hashing[1], 2.5
        ),
        at_most("whole: memory of `add`", max(add.memory.anonymous for add in adds), BYTES, 256e6),
        within("whole: a 100-mer search, packed, over HTTP", medians[1], SECONDS, "chr20", medians[0], 3),
        Row("whole: `compact`", store.seconds("compact"), SECONDS),
    ]
    more, fasta_bytes = measure_cohort(bench, whole, cohort, bench.scale(bench.haplotypes, 6))
    folders = folder_table([("from FASTA", whole.fasta_bytes, store), ("from the BCF", fasta_bytes, cohort)])
    return Result("Whole genomes", METHOD, rows + more, [folders, step_table({"from the BCF": cohort})])
