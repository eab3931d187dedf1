"""Mismatches beside seqkit and edits beside sassy, on human600."""

import random
import shutil
from importlib import import_module
from importlib.util import find_spec
from statistics import median, quantiles
from typing import Any

from benchmarks.answers import LARGEST_PAGE, draw_queries
from benchmarks.bench import Bench
from benchmarks.datasets import Collection
from benchmarks.fasta import read_records, reverse_complement
from benchmarks.processes import THREADS, check, run, timed, warm
from benchmarks.results import SECONDS, Result, Table, faster, show, within
from benchmarks.server import Server, serving

SEQKIT = f"`seqkit locate -j {THREADS} -m 3`"
SEQKIT_GENOMES, SASSY_GENOMES = 40, 50  # that are timed; that are in memory at once
METHOD = f"""\
Queries come from random places of the packed genomes, with one base changed, and each is asked once, on both
strands, until its last page has arrived. seqkit is timed on the first {SEQKIT_GENOMES} genomes, whose hits it
must confirm, and its time is scaled to all. sassy searches all genomes from memory on {THREADS} threads, and
must find the same distances at the same places. Each peer takes the first query."""

Rows = list[dict[str, Any]]


def ask(server: Server, path: str, key: str, **parameters: str | int) -> tuple[float, Rows]:
    seconds, rows, cursor = 0.0, Rows(), dict[str, str]()
    while True:
        took, page = server.timed_json(path, limit=LARGEST_PAGE, **parameters, **cursor)
        seconds, rows = seconds + took, rows + page[key]
        if page["next"] is None:
            check(page["total"] == len(rows), f"{parameters} has a wrong total")
            return seconds, rows
        cursor = {"cursor": page["next"]}


def changed_queries(collection: Collection, count: int, length: int) -> list[str]:
    chance, queries = random.Random(length), []
    for query in draw_queries(collection, count, length, seed=length):
        at = chance.randrange(length)
        queries.append(query[:at] + chance.choice("ACGT".replace(query[at], "")) + query[at + 1 :])
    return queries


def seqkit_seconds(human: Collection, query: str, hits: Rows) -> float | None:
    if not shutil.which("seqkit"):
        return None
    sample = human.first(SEQKIT_GENOMES)
    warm(*sample.genomes)
    done = run("seqkit", "locate", "-j", THREADS, "-m", 3, "--bed", "-p", query, *sample.genomes)
    rows = (line.split("\t") for line in done.output.decode().splitlines())
    names = {path.stem for path in sample.genomes}
    ours = sorted((hit["sequence"], hit["start"], hit["strand"]) for hit in hits if hit["genome"] in names)
    check(ours == sorted((row[0], int(row[1]), row[5]) for row in rows), "the hits differ from seqkit's")
    return done.seconds * human.fasta_bytes / sample.fasta_bytes


def sassy_seconds(human: Collection, query: str, hits: Rows) -> float | None:
    if not find_spec("sassy"):
        return None
    searcher, seconds, theirs = import_module("sassy").Searcher("dna"), 0.0, []
    for first in range(0, len(human.genomes), SASSY_GENOMES):
        paths = human.genomes[first : first + SASSY_GENOMES]
        texts = [read_records(path)[0][1] for path in paths]
        took, found = timed(lambda: searcher.search_many([query.encode()], texts, 5, THREADS, "single"))  # noqa: B023
        seconds += took
        theirs += [(paths[one.text_idx].stem, one.strand, one.text_start, one.cost) for one in found]
    ours = sorted((hit["genome"], hit["strand"], hit["start"], hit["distance"]) for hit in hits)
    same = len(ours) == len(theirs) and all(
        (one[:2], one[3]) == (other[:2], other[3]) and abs(one[2] - other[2]) <= 5
        for one, other in zip(ours, sorted(theirs), strict=True)
    )
    check(same, "the hits differ from sassy's")
    return seconds


def measure(bench: Bench) -> Result:
    human, count = bench.collection("human600"), bench.scale(30, 4)
    guides, reads = changed_queries(human, count, 23), changed_queries(human, count, 150)
    pairs = [
        {"forward": text[:22], "reverse": reverse_complement(text[-22:].encode()).decode(), "mismatches": 1}
        for text in draw_queries(human, count, 500)
    ]
    kinds: list[tuple[str, str, str, list[dict[str, Any]]]] = [
        ("a 23-mer with 3 mismatches", "search", "hits", [{"q": text, "mismatches": 3} for text in guides]),
        ("a 150-mer with 5 edits", "search", "hits", [{"q": text, "edits": 5} for text in reads]),
        ("a 23-mer with 2 edits", "search", "hits", [{"q": text, "edits": 2} for text in guides]),
        ("matches of 1 kb", "matches", "matches", [{"q": text} for text in draw_queries(human, count, 1000)]),
        ("products of 22-mers with 1 mismatch", "pcr", "products", pairs),
    ]
    medians, firsts, cells, tails = [], [], [], []
    with serving(bench.store(human).folder) as server:
        server.get("/v1/search", q="ACGT" * 8, mismatches=3)  # opens the pack
        for work, route, key, questions in kinds:
            times, totals = list[float](), list[int]()
            for question in questions:
                seconds, rows = ask(server, f"/v1/{route}", key, **question)
                check(bool(rows), f"{question} was not found where it came from")
                firsts += [] if times else [rows]
                times.append(seconds)
                totals.append(len(rows))
            medians.append(median(times))
            slow = quantiles(times, n=10, method="inclusive")[-1]
            if route == "matches":
                tails = [
                    within(f"human600: {work}, 90th percentile", slow, SECONDS, "the median", medians[-1], 4)
                ]
            cells.append([work, show(median(totals)), show(medians[-1], SECONDS), show(slow, SECONDS)])
    peers = [
        (SEQKIT, seqkit_seconds(human, guides[0], firsts[0]), 20_000),
        ("sassy", sassy_seconds(human, reads[0], firsts[1]), 200),
    ]
    targets = [
        faster(f"human600: {kind[0]}, over HTTP, median", ours, *peer)
        for kind, ours, peer in zip(kinds, medians, peers, strict=False)
    ]
    table = Table("Over HTTP:", ["search", "rows, median", "median", "90th percentile"], cells)
    return Result("Inexact search", METHOD, targets + tails, [table])
