"""A thousand people's chromosome, from one BCF."""

import os
import random
import time
from functools import partial
from pathlib import Path
from statistics import median

import genodb
from benchmarks.answers import check_download, scan
from benchmarks.bench import Bench, bytes_in
from benchmarks.datasets import Collection, need
from benchmarks.fasta import read_records
from benchmarks.processes import check, run, timed, warm
from benchmarks.results import BYTES, SECONDS, Result, Row, at_most, faster, within
from benchmarks.server import Server, serving
from benchmarks.sizes import folder_table
from benchmarks.upload import step_table

METHOD = """\
The smaller store holds every tenth person. bcftools prints the BCF as text, to nowhere. The two servers take
turns at `GET /v1/search/counts`, for random 32-mers and for 32-mers of one haplotype; times are medians.
That haplotype must be what `bcftools consensus` prints, its counts those of a scan, and all counts the same
in both stores. Variants are listed through `genodb.open`, in random regions. 98% of the rows must be
bcftools' own, with the same counts: changes that lie close together may be spelled another way.
Guides are random 20-mers of the reference that NGG follows. seqkit searches for the first,
and must find each of its loci that the reference has."""


def write_tenth(people: Collection, folder: Path) -> None:
    """Every tenth person's calls, and the last haplotype of those as bcftools spells it."""
    calls, tenth = people.folder / "cohort.bcf", folder / "cohort.bcf"
    samples = run("bcftools", "query", "-l", calls).output.decode().split()[9::10]
    run("bcftools", "view", "-s", ",".join(samples), "--min-ac", 1, "-IOb", "-o", tenth, calls)
    run("bcftools", "index", tenth)
    consensus = ["bcftools", "consensus", "-f", str(people.reference), "-s", samples[-1], "-H", "2"]
    run(*consensus, tenth, output=folder / f"{samples[-1]}#2.fa")


def time_counts(few: Server, many: Server, queries: list[str], haplotype: Path) -> tuple[float, float]:
    names = {genome["name"] for genome in few.json("/v1/genomes")["genomes"]}
    times, records = [], read_records(haplotype)
    for number, query in enumerate(queries):
        (less, some), (more, every) = (each.timed_json("/v1/search/counts", q=query) for each in (few, many))
        times.append((less, more))
        shared = {name: count for name, count in every["genomes"].items() if name in names}
        check(shared == some["genomes"], f"the two stores count {query} differently")
        if number < 10:
            expected = len(scan(haplotype.stem, records, query))
            check(shared.get(haplotype.stem, 0) == expected, f"the count of {query} differs from a scan's")
    return median(less for less, _ in times), median(more for _, more in times)


def variants_row(bench: Bench, people: Collection, folder: Path) -> Row:
    calls, index = people.folder / "cohort.bcf", bench.folder() / "cohort.csi"
    run("bcftools", "index", "-o", index, calls)
    script = 'bcftools view -r "$0" -Ou "$1" | bcftools +fill-tags -Ou -o "$2" -- -t AC,AN,AF'
    filled, split, times = index.with_name("filled.bcf"), index.with_name("split.bcf"), []
    with genodb.open(folder) as archive:
        [sequence] = archive.reference(next(iter(archive.references())).name).sequences
        for start in random.Random(0).sample(range(sequence.length * 2 // 5), bench.scale(15, 2)):
            region = f"{sequence.name}:{start + 1}-{start + 100_000}"
            ours, table = timed(partial(lambda text: archive.variants_table(text).read(), region))
            times.append((ours, run("sh", "-c", script, region, f"{calls}##idx##{index}", filled).seconds))
            run("bcftools", "norm", "-m-", "-f", people.reference, "-Ou", "-o", split, filled)
            listed = run("bcftools", "query", "-i", "AC>0", "-f", r"%POS0 %REF %ALT %AC %AN\n", split)
            expected = set(listed.output.upper().splitlines())
            found = {b" ".join([row[1], *row[3:7]]) for row in map(bytes.split, table.splitlines()[1:])}
            check(len(found & expected) >= 0.98 * len(found | expected), f"the variants of {region} differ")
    ours, theirs = map(median, zip(*times, strict=True))
    return within(
        "people: `variants` of 100 kb", ours, SECONDS, "`bcftools view -r`, `+fill-tags`", theirs, 0.2
    )


def time_guides(people: Collection, folder: Path, chance: random.Random, rounds: int) -> Row:
    [(_, letters)] = read_records(people.reference)
    sites = (letters[at : at + 23].upper() for at in chance.sample(range(len(letters) - 23), 100 * rounds))
    guides = [site[:20].decode() for site in sites if site.endswith(b"GG") and not site.strip(b"ACGT")]
    times, answers = [], []
    with genodb.open(folder) as store:
        for guide in guides[:rounds]:
            start = time.perf_counter()
            answers.append(list(store.loci(guide, pam="NGG", mismatches=4)))
            times.append(time.perf_counter() - start)
    peer = run("seqkit", "locate", "-j", 2, "-i", "-m", 4, "--bed", "-p", guides[0], people.reference)
    theirs = {int(line.split()[1]) for line in peer.output.splitlines()}
    ours = {locus.start for locus in answers[0] if locus.in_reference}
    check(ours <= theirs and all(answers), "the guides' loci differ from seqkit's")
    return faster(
        "people: a guide's off-targets, by locus", median(times), "`seqkit locate -m 4`", peer.seconds, 200
    )


def measure(bench: Bench) -> Result:
    need("bcftools")
    need("seqkit")
    people, chance, rounds = bench.collection("people"), random.Random(0), bench.scale(200, 10)
    calls, tenth = people.folder / "cohort.bcf", bench.kept("people-tenth", partial(write_tenth, people))
    [haplotype], large = tenth.glob("*.fa"), bench.new_store(people)
    small = large.copy(bench.folder())
    warm(calls)
    printing = run("bcftools", "view", calls, output=Path(os.devnull)).seconds
    large.pack(calls)
    small.pack(tenth / "cohort.bcf", digests=False)
    [(_, letters)] = read_records(haplotype)
    windows = (letters[start : start + 32] for start in chance.sample(range(len(letters) - 32), 2 * rounds))
    queries = {
        ("a miss", 1.5): ["".join(chance.choices("ACGT", k=32)) for _ in range(rounds)],
        ("counts of a 32-mer", 3): [text.decode() for text in windows if not text.strip(b"ACGT")][:rounds],
    }
    rows = [
        at_most("people: the folder", bytes_in(large.folder), BYTES, 200e6),
        within("people: `add` of the BCF, packed", large.packing, SECONDS, "`bcftools view`", printing, 5),
        within("people: `add-reference` and `add`", large.building, SECONDS, "`bcftools view`", printing),
        at_most("people: memory of `add`", large.steps["add"].memory.anonymous / (1 << 30), "GiB", 2),
        variants_row(bench, people, large.folder),
    ]
    with serving(small.folder) as few, serving(large.folder) as many:
        stats = [server.json("/v1/stats") for server in (few, many)]
        fewer, more = (f"{each['genomes'] // 2:,} people" for each in stats)
        check_download(many, haplotype.stem, [haplotype.read_bytes()])
        for (work, target), asked in queries.items():
            before, after = time_counts(few, many, asked, haplotype)
            rows.append(within(f"{more}: {work}", after, SECONDS, fewer, before, target))
    rows.append(time_guides(people, large.folder, chance, min(rounds, 20)))
    counting = large.genodb("search", "--count", asked[0]).memory.resident
    rows.append(Row("people: memory that `search --count` touches, mapped files included", counting, BYTES))
    tables = [folder_table([(more, stats[1]["fasta_bytes"], large)]), step_table({more: large, fewer: small})]
    return Result("A thousand people", METHOD, rows, tables)
