"""Size and search time against the number of human haplotypes, beside the peers."""

import random
from collections import defaultdict
from contextlib import ExitStack
from itertools import pairwise
from statistics import median

from benchmarks import peers
from benchmarks.answers import check_download, check_hits, draw_queries, search, variant_query
from benchmarks.bench import Bench, Store, bytes_in
from benchmarks.datasets import Collection
from benchmarks.fasta import format_record
from benchmarks.processes import check
from benchmarks.results import BYTES, SECONDS, Plot, Result, Table, show, within
from benchmarks.server import Server, serving
from benchmarks.simulations import Recombinants

ALL_HITS, NO_HIT = "genodb, all hits, over HTTP", "genodb, no hit, over HTTP"
METHOD = """\
Up to 600, the genomes are human600's first. The 6,000 are simulated: each is a mosaic of six of the real
haplotypes, so they bring new combinations but no new variants. They are streamed into `add --split -`,
whose time includes making them, and the peers are not run on them. All stores are packed, and their
servers take turns at each query. Times are medians of random 32-mers: 300 with no hit, and 50 from the
genomes. ropebwt3's is a query's share of a batch of 2,000. Hits are checked against seqkit's, and those of
simulated genomes against a scan."""

Series = dict[str, list[tuple[float, float]]]


def measure_peers(bench: Bench, part: Collection, server: Server, sizes: Series, times: Series) -> None:
    count, probe = len(part.genomes), variant_query(part)
    for name, growth in (
        ("AGC -a -b 1000", peers.growth(bench, part, peers.agc, *peers.AGC_SMALLEST)),
        ("MBGC -m 3", peers.growth(bench, part, peers.mbgc, *peers.MBGC_SMALLEST)),
    ):
        if growth:
            sizes[name].append((count, growth[0]))
    if scan := peers.seqkit(part, probe):
        scan.check(search(server, probe)[1])
        times["seqkit locate"].append((count, scan.seconds))
    # Its index of all 600 would take longer to build than all the other benchmarks take to run.
    if count <= bench.scale(60, 2) and (index := peers.ropebwt3(bench, part)):
        queries = draw_queries(part, 2000, 32)
        sizes["ropebwt3, whole index"].append((count, index.size))
        times["ropebwt3, in a batch"].append((count, index.locate(queries)[0] / len(queries)))


def check_simulated(server: Server, simulation: Recombinants, count: int, queries: list[str]) -> None:
    records = [simulation.record(number) for number in (0, count // 2, count - 1)]
    for name, letters in records:
        check_download(server, name, [format_record(name, letters)])
    for query in queries:
        _, hits = search(server, query)
        for record in records:
            check_hits(record[0], [record], query, hits)


def time_queries(servers: dict[int, Server], queries: list[str], have_hits: bool) -> dict[int, float]:
    times = defaultdict(list)
    for query in queries:
        for count, server in servers.items():
            seconds, hits = search(server, query)
            check(have_hits or not hits, f"the random {query} has hits")
            times[count].append(seconds)
    return {count: median(series) for count, series in times.items()}


def store_table(stores: dict[int, Store], searches: dict[int, float]) -> Table:
    cells = []
    for count, store in stores.items():
        sizes = [bytes_in(store.folder), store.genome_bytes, store.steps["add"].memory.anonymous]
        times = [store.building, searches[count]]
        cells.append(
            [show(count), *(show(time, SECONDS) for time in times), *(show(n, BYTES) for n in sizes)]
        )
    columns = ["genomes", "`add-reference` and `add`", "all hits", "folder", "blobs", "memory of `add`"]
    return Table("By the number of genomes:", columns, cells)


def measure(bench: Bench) -> Result:
    human = bench.collection("human600")
    *real, most = bench.scale((6, 60, 600, 6000), (1, 2, 12, 40))
    stores = {count: bench.store(human.first(count)) for count in real}
    simulation, stores[most] = Recombinants(human), bench.new_store(human)
    stores[most].pack("--split", "-", feed=simulation.stream(most))
    chance = random.Random(0)
    absent = ["".join(chance.choices("ACGT", k=32)) for _ in range(bench.scale(300, 10))]
    present = draw_queries(human.first(real[0]), bench.scale(50, 5), 32)
    sizes: Series = defaultdict(list)
    times: Series = defaultdict(list)
    sizes["genodb, blobs/"] = [(count, store.genome_bytes) for count, store in stores.items()]
    sizes["genodb, whole data folder"] = [(count, bytes_in(store.folder)) for count, store in stores.items()]
    with ExitStack() as stack:
        servers = {count: stack.enter_context(serving(store.folder)) for count, store in stores.items()}
        misses, searches = time_queries(servers, absent, False), time_queries(servers, present, True)
        times[ALL_HITS], times[NO_HIT] = list(searches.items()), list(misses.items())
        check_simulated(servers[most], simulation, most, [variant_query(human), *present[:10]])
        for count in real:
            measure_peers(bench, human.first(count), servers[count], sizes, times)
    rows = [
        within(f"a query with no hit, {more:,} genomes", misses[more], SECONDS, f"at {few}", misses[few], 1.5)
        for few, more in pairwise([*real[1:], most])
    ]
    plots = [
        Plot("Size", "genomes", "bytes", dict(sizes)),
        Plot("Search for a 32-mer", "genomes", "seconds", dict(times)),
    ]
    return Result("More genomes", METHOD, rows, [store_table(stores, searches)], plots)
