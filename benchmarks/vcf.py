"""Importing human600's VCF, beside `bcftools consensus`."""

import json
from pathlib import Path

import xxhash

from benchmarks.bench import Bench
from benchmarks.datasets import need
from benchmarks.processes import THREADS, check, run, timed, warm
from benchmarks.results import BYTES, Result, faster, within
from genodb._app.runtime.parallel import ordered_map

PEER = "`bcftools consensus`"


def measure(bench: Bench) -> Result:
    collection = bench.collection("human600")
    need("bcftools")
    variants = bench.folder() / "cohort.vcf.gz"
    samples = run("bcftools", "query", "-l", collection.folder / "cohort.vcf.gz").output.decode().split()
    samples = samples[: len(collection.genomes) // 2]
    run(
        "bcftools",
        "view",
        "-s",
        ",".join(samples),
        "-IOz",
        "-o",
        variants,
        collection.folder / "cohort.vcf.gz",
    )
    run("bcftools", "index", variants)
    warm(variants, collection.reference)

    store = bench.new_store(collection)
    memory = store.genodb("add", variants).memory.anonymous
    listed = map(json.loads, store.genodb("list", "--format", "jsonl").output.splitlines())
    ours = {genome["name"]: genome["checksum"] for genome in listed}
    theirs_seconds, theirs = timed(lambda: _consensus(collection.reference, variants, samples))
    check(ours == theirs, "a haplotype is not what bcftools prints")
    store.genodb("compact")
    from_fasta = bench.store(collection).genome_bytes
    return Result(
        "Importing a VCF",
        f"`genodb add` stores the VCF's {len(ours)} haplotypes, in {memory / 1e6:.0f} MB of memory. "
        f"bcftools prints each to a pipe, {THREADS} at a time, and each checksum must agree.",
        [
            faster("human600: import the VCF", store.seconds("add"), PEER, theirs_seconds, 50),
            within("human600: packs from the VCF", store.genome_bytes, BYTES, "from FASTA", from_fasta, 1.1),
        ],
    )


def _consensus(reference: Path, variants: Path, samples: list[str]) -> dict[str, str]:
    def checksum(name: str) -> str:
        sample, _, number = name.rpartition("#")
        printed = run("bcftools", "consensus", "-f", reference, "-s", sample, "-H", number, variants).output
        return xxhash.xxh3_128_hexdigest(printed)

    names = [f"{sample}#{number}" for sample in samples for number in (1, 2)]
    return dict(zip(names, ordered_map(checksum, names, THREADS), strict=True))
