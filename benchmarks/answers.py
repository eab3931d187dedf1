"""Questions to ask genodb, and the right answers, from the files alone."""

import random
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from xxhash import xxh3_128

from benchmarks.datasets import Collection
from benchmarks.fasta import read_records, reverse_complement
from benchmarks.processes import check
from benchmarks.server import Server

PIECE = 1 << 20
LARGEST_PAGE = 100_000


class Hit(NamedTuple):
    genome: str
    sequence: str
    start: int
    strand: str


def draw_queries(collection: Collection, count: int, length: int, seed: int = 0) -> list[str]:
    """From random places of random genomes, so they have hits, and fall in repeats as often as real ones."""
    chance = random.Random(seed)
    queries: list[str] = []
    while len(queries) < count:
        path = chance.choice(collection.genomes)
        with path.open("rb") as file:
            file.seek(chance.randrange(path.stat().st_size))
            letters = file.read(2 * length).replace(b"\n", b"")[:length]
        if len(letters) == length and not letters.strip(b"ACGT"):
            queries.append(letters.decode())
    return queries


def variant_query(collection: Collection) -> str:
    """A 32-mer across the first genome's first difference from the reference, so only some genomes hit."""
    reference, genome = (read_records(path)[0][1] for path in (collection.reference, collection.genomes[0]))
    place = next(place for place in range(16, len(genome)) if genome[place] != reference[place])
    return genome[place - 16 : place + 16].decode()


def scan(genome: str, records: Iterable[tuple[str, bytes]], query: str) -> list[Hit]:
    hits = []
    for header, letters in records:
        for strand, pattern in (("+", query.encode()), ("-", reverse_complement(query.encode()))):
            start = -1
            while (start := letters.find(pattern, start + 1)) >= 0:
                hits.append(Hit(genome, header.split()[0], start, strand))
    return sorted(hits)


def search(server: Server, query: str) -> tuple[float, list[Hit]]:
    """The seconds until every page has arrived, and the hits, sorted. Parsing the JSON is not timed."""
    seconds, hits, cursor = 0.0, list[Hit](), dict[str, str]()
    while True:
        took, page = server.timed_json("/v1/search", q=query, limit=LARGEST_PAGE, **cursor)
        seconds += took
        hits += [Hit(hit["genome"], hit["sequence"], hit["start"], hit["strand"]) for hit in page["hits"]]
        if page["next"] is None:
            check(page["total"] == len(hits), f"{query} has {len(hits)} hits, but a total of {page['total']}")
            return seconds, sorted(hits)
        cursor = {"cursor": page["next"]}


def check_hits(genome: str, records: list[tuple[str, bytes]], query: str, hits: Iterable[Hit]) -> None:
    """Those of `hits` that are in the genome must be what a scan of it finds."""
    found = sorted(hit for hit in hits if hit.genome == genome)
    check(found == scan(genome, records, query), f"the hits of {query} in {genome} differ from a scan's")


def pieces(*paths: Path) -> Iterator[bytes]:
    for path in paths:
        with path.open("rb") as file:
            while piece := file.read(PIECE):
                yield piece


def download(server: Server, genome: str) -> Iterator[memoryview]:
    """Each piece is overwritten by the next."""
    reply, buffer = server.request("GET", f"/v1/fasta/{genome}"), memoryview(bytearray(PIECE))
    while size := reply.readinto(buffer):
        yield buffer[:size]


def checksum(text: Iterable[bytes | memoryview]) -> str:
    digest = xxh3_128()
    for piece in text:
        digest.update(piece)
    return digest.hexdigest()


def check_download(server: Server, genome: str, text: Iterable[bytes]) -> None:
    check(checksum(download(server, genome)) == checksum(text), f"{genome} differs from its upload")


def check_downloads(server: Server, collection: Collection) -> None:
    for path in collection.genomes:
        check_download(server, path.stem, pieces(path))
