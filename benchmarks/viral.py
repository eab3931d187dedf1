"""Very many small genomes."""

import random
from collections import defaultdict
from functools import partial
from statistics import median

from benchmarks.answers import Hit, check_hits, draw_queries, scan
from benchmarks.bench import Bench, Store, bytes_in
from benchmarks.fasta import format_record
from benchmarks.processes import check, timed
from benchmarks.results import BYTES, SECONDS, Result, Table, at_least, at_most, show, within
from benchmarks.server import Server, serving
from benchmarks.simulations import Outbreak

PAGE = 500  # Most queries hit nearly every genome, so this fills a page even at 1,000 genomes.
METHOD = f"""\
Each simulated genome is one of sars2's with three random letters drawn anew. They are streamed into `add
--no-pack --split -`, whose time includes making them. Linear growth is 10 times the cost for 10 times the
genomes. Requests go to packed stores, and are medians of 50. A page holds {PAGE} genomes, or {PAGE} hits
of a 32-mer with their total; the list is walked by its cursor. Names, downloads, and the hits and counts
of sampled genomes are checked."""


def time_list(server: Server, outbreak: Outbreak, count: int, rounds: int) -> float:
    times, names, cursor = list[float](), list[str](), dict[str, str]()
    while cursor or len(times) < rounds:
        seconds, page = server.timed_json("/v1/genomes", limit=PAGE, **cursor)
        times.append(seconds)
        names += [genome["name"] for genome in page["genomes"]]
        cursor = {"cursor": page["next"]} if page["next"] else {}
        if not cursor:
            check(sorted(names) == list(map(outbreak.name, range(count))), "the list has other genomes")
            names = []
    return median(times)


def time_search(server: Server, outbreak: Outbreak, count: int, queries: list[str]) -> float:
    times, chance = [], random.Random(0)
    for query in queries:
        seconds, page = server.timed_json("/v1/search", q=query, limit=PAGE)
        times.append(seconds)
        hits = [Hit(hit["genome"], hit["sequence"], hit["start"], hit["strand"]) for hit in page["hits"]]
        check_hits(outbreak.name(0), [outbreak.record(0)], query, hits)
        if len(times) <= 5:
            counts = server.json("/v1/search/counts", q=query)["genomes"]
            check(sum(counts.values()) == page["total"], f"the counts of {query} miss its total")
            for name, letters in map(outbreak.record, chance.sample(range(count), min(count, 100))):
                expected = len(scan(name, [(name, letters)], query))
                check(counts.get(name, 0) == expected, f"{name} has another count of {query}")
    return median(times)


def time_get(server: Server, outbreak: Outbreak, count: int, rounds: int) -> float:
    times = []
    for name, letters in map(outbreak.record, random.Random(0).sample(range(count), rounds)):
        seconds, text = timed(partial(server.get, f"/v1/fasta/{name}"))
        check(text == format_record(name, letters), f"{name} differs from its upload")
        times.append(seconds)
    return median(times)


def store_table(stores: dict[int, Store]) -> Table:
    cells = []
    for count, store in stores.items():
        sizes = [bytes_in(store.folder), store.genome_bytes, bytes_in(store.folder / "index")]
        sizes += bytes_in(*store.folder.glob("catalog.sqlite*")), store.steps["compact"].memory.anonymous
        times = [show(store.seconds(command), SECONDS) for command in ("add", "compact")]
        cells.append([show(count), *times, *(show(size, BYTES) for size in sizes)])
    columns = [
        "genomes",
        "`add`",
        "`compact`",
        "folder",
        "blobs",
        "index/",
        "catalogue",
        "memory of `compact`",
    ]
    return Table("By the number of genomes:", columns, cells)


def measure(bench: Bench) -> Result:
    viruses, rounds = bench.collection("sars2"), bench.scale(50, 5)
    few, many, most = bench.scale((1000, 10_000, 100_000), (10, 100, 1000))
    outbreak, stores = Outbreak(viruses, most), {}
    for count in (few, many, most):
        stores[count] = bench.new_store(viruses)
        stores[count].genodb("add", "--no-pack", "--split", "-", feed=outbreak.stream(count))
        stores[count].genodb("compact")
    large, small = stores[most].steps["add"], stores[many].steps["add"]
    work, before = f"{most:,} viral genomes", f"at {many:,}"
    rows = [
        at_most(f"{work}: the folder", bytes_in(stores[most].folder), BYTES, 20e6),
        at_least(f"{work}: `add --no-pack --split`", most / large.seconds, "a second", 2000),
        within(f"{work}: its time", large.seconds, SECONDS, before, small.seconds, 10),
        within(f"{work}: its memory", large.memory.anonymous, BYTES, before, small.memory.anonymous, 10),
    ]
    times = defaultdict(list)
    for count in (most, few):
        with serving(stores[count].folder) as server:
            times["a page of list"].append(time_list(server, outbreak, count, rounds))
            queries = draw_queries(viruses, rounds, 32)
            times["a page of search"].append(time_search(server, outbreak, count, queries))
            times["a get"].append(time_get(server, outbreak, count, rounds))
    for request, (ours, base) in times.items():
        rows.append(within(f"{work}: {request}", ours, SECONDS, f"at {few:,}", base, 5))
    return Result("Many small genomes", METHOD, rows, [store_table(stores)])
