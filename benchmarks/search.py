"""Single queries on human600, loose and packed, beside seqkit."""

from statistics import median, quantiles

from benchmarks import peers
from benchmarks.answers import check_hits, draw_queries, search, variant_query
from benchmarks.bench import Bench
from benchmarks.fasta import read_records
from benchmarks.processes import GENODB, check, run
from benchmarks.results import SECONDS, Result, Table, faster, show
from benchmarks.server import serving

TARGETS = {"loose": 300, "packed": 5000}
COUNTS = {12: 20, 16: 20, 20: 20, 25: 20, 32: 200, 150: 20, 1000: 20}  # queries of each length
METHOD = """\
Queries come from random places of the genomes, and each is asked once, on both strands, through `GET
/v1/search` until its last page has arrived. seqkit scans for one 32-mer, across a variant, and must find
the same hits. For every query, loose and packed must agree, and the hits in one genome must be those of a
plain scan."""


def measure(bench: Bench) -> Result:
    human = bench.collection("human600")
    probe = variant_query(human)
    scan = peers.seqkit(human, probe)
    records = read_records(human.genomes[-1])
    times: dict[tuple[str, int], list[float]] = {
        (state, length): [] for state in TARGETS for length in COUNTS
    }
    cells = []
    with (
        serving(bench.store(human, packed=False).folder) as loose,
        serving(bench.store(human).folder) as packed,
    ):
        for server in (loose, packed):
            _, hits = search(server, probe)
            if scan:
                scan.check(hits)
        for length, count in COUNTS.items():
            totals = []
            for query in draw_queries(human, bench.scale(count, 5), length, seed=length):
                (loose_seconds, hits), (packed_seconds, same) = search(loose, query), search(packed, query)
                check(hits == same, f"{query} has other hits once packed")
                check_hits(human.genomes[-1].stem, records, query, hits)
                times["loose", length].append(loose_seconds)
                times["packed", length].append(packed_seconds)
                totals.append(len(hits))
            slow = quantiles(times["packed", length], n=10, method="inclusive")[-1]
            figures = [*(median(times[state, length]) for state in TARGETS), slow]
            cells.append([show(length), show(median(totals)), *(show(time, SECONDS) for time in figures)])
    rows = [
        faster(
            f"human600, {state}: all hits of a 32-mer, from a running server",
            median(times[state, 32]),
            peers.SEQKIT,
            scan.seconds if scan else None,
            target,
        )
        for state, target in TARGETS.items()
    ]
    runs = [run(*GENODB, "search", "--data", bench.store(human).folder, probe) for _ in range(5)]
    seconds, theirs = median(each.seconds for each in runs), scan.seconds if scan else None
    check(not scan or runs[0].output.count(b"\n") == 1 + len(scan.places), "the command lists other hits")
    rows.append(faster("human600, packed: all hits of a 32-mer, as commands", seconds, peers.SEQKIT, theirs))
    columns = ["bases", "hits", "loose", "packed", "packed, 90th percentile"]
    return Result("Search", METHOD, rows, [Table("Medians by query length:", columns, cells)])
