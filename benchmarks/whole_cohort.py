"""People's whole genomes, from one BCF. It runs only when named: it takes long."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from xxhash import xxh3_128

from benchmarks.answers import checksum, download, draw_queries, search
from benchmarks.bench import Bench, bytes_in
from benchmarks.datasets import Collection
from benchmarks.fasta import format_record, read_records
from benchmarks.processes import check, warm
from benchmarks.results import BYTES, SECONDS, Result, Row
from benchmarks.server import serving
from benchmarks.sizes import folder_table
from benchmarks.variation import Flags, Panel, Variant, mutate, write_calls

METHOD = """\
The BCF repeats the variants of `people` along every chromosome of `whole`, dealt anew to its haplotypes each
time. The store has no refget digests. Its last haplotype is downloaded and checked. The search is the median
of 200 100-mers."""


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


def measure(bench: Bench) -> Result:
    whole, count = bench.collection("whole"), bench.scale(bench.haplotypes, 6)
    cohort = bench.kept(f"whole-{count}", partial(write_cohort, whole, bench.collection("people"), count))
    name, expected = json.loads((cohort / "last.json").read_text())
    store = bench.new_store(whole)
    before = bytes_in(store.folder)
    warm(store.folder, cohort)
    store.pack(cohort / "cohort.bcf", digests=False)
    with serving(store.folder) as server:
        check(checksum(download(server, name)) == expected, f"{name} is not what the BCF says")
        answers = [search(server, query) for query in draw_queries(whole, bench.scale(200, 5), 100)]
        check(any(hits for _, hits in answers), "no query has a hit")
        fasta_bytes = server.json("/v1/stats")["fasta_bytes"]
    work, size, add = f"{count:,} haplotypes", bytes_in(store.folder), store.steps["add"]
    rows = [
        Row(f"{work}: the folder", size, BYTES),
        Row(f"{work}: the folder with the reference alone", before, BYTES),
        Row(f"{work}: CPU time of `add-reference`", store.steps["add-reference"].cpu_seconds, SECONDS),
        Row(f"{work}: CPU time of `add`", add.cpu_seconds, SECONDS),
        Row(f"{work}: memory of `add`", add.memory.anonymous, BYTES),
        Row(f"{work}: a 100-mer search, over HTTP", median(seconds for seconds, _ in answers), SECONDS),
    ]
    return Result("Whole genomes from a VCF", METHOD, rows, [folder_table([(work, fasta_bytes, store)])])
