"""Thousands of queries at once, beside ropebwt3."""

from functools import partial
from pathlib import Path
from statistics import median

from benchmarks import peers
from benchmarks.answers import Hit, check_hits, draw_queries
from benchmarks.bench import Bench, bytes_in
from benchmarks.fasta import read_records
from benchmarks.processes import GENODB, check, run, timed
from benchmarks.results import BYTES, Result, faster, within
from benchmarks.server import Server, serving

METHOD = """\
The genomes are human600's first 60, packed. genodb answers one `POST /v1/search` as TSV, after a batch of
other queries, and then the time that ropebwt3 takes to load is subtracted. As commands, both are whole
processes, and genodb's time is the median of three. ropebwt3's index has `ssa -s8`. Both list every hit, on
both strands, and all must be equal."""


def search_batch(server: Server, queries: list[str]) -> tuple[float, bytes]:
    named = [{"name": str(number), "sequence": query} for number, query in enumerate(queries)]
    return timed(partial(server.post, "/v1/search", {"queries": named, "format": "tsv"}))


def time_command(folder: Path, queries: list[str], table: bytes) -> float:
    records = [f">{number}\n{query}\n".encode() for number, query in enumerate(queries)]
    runs = [run(*GENODB, "search", "--data", folder, "--queries", "-", feed=records) for _ in range(3)]
    check(all(each.output == table for each in runs), "the command and the server list other hits")
    return median(each.seconds for each in runs)


def hits_in(table: bytes, queries: int) -> list[list[Hit]]:
    hits: list[list[Hit]] = [[] for _ in range(queries)]
    for line in table.decode().splitlines()[1:]:
        number, genome, sequence, start, _end, strand, *_ = line.split("\t")
        hits[int(number)].append(Hit(genome, sequence, int(start), strand))
    return [sorted(found) for found in hits]


def measure(bench: Bench) -> Result:
    human = bench.collection("human600").first(bench.scale(60, 2))
    store, index, count = bench.store(human), peers.ropebwt3(bench, human), bench.scale(2000, 200)
    records, rows = read_records(human.genomes[0]), []
    with serving(store.folder) as server:
        search_batch(server, draw_queries(human, count, 50))
        for length in (32, 150):
            queries = draw_queries(human, count, length, seed=length)
            ours, table = search_batch(server, queries)
            hits, command = hits_in(table, count), time_command(store.folder, queries, table)
            for query, found in zip(queries[:20], hits, strict=False):
                check_hits(human.genomes[0].stem, records, query, found)
            theirs = their_command = None
            if index:
                theirs, their_command, expected = index.locate(queries)
                check(hits == expected, f"the hits of the {length}-mers differ from ropebwt3's")
            work = f"60 haplotypes: all {sum(map(len, hits)):,} hits of {count:,} {length}-mers"
            rows.append(faster(work, ours, peers.ROPEBWT3, theirs, 20))
            rows.append(faster(f"{work}, as commands", command, peers.ROPEBWT3, their_command, 20))
    building, size = (index.build_seconds, index.size) if index else (None, None)
    rows += [
        faster("building the index", store.building, "ropebwt3", building),
        within("its size, as the whole data folder", bytes_in(store.folder), BYTES, "ropebwt3", size),
    ]
    return Result("Batches of queries", METHOD, rows)
