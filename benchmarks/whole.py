"""Genomes of a whole human's size. It runs only when named: it takes long, and much disk."""

from statistics import median

from benchmarks import peers
from benchmarks.answers import check_downloads, draw_queries, search
from benchmarks.bench import Bench
from benchmarks.processes import check, run, warm
from benchmarks.results import BYTES, SECONDS, Result, Row, at_most, within
from benchmarks.server import serving
from benchmarks.sizes import folder_table

METHOD = """\
`md5sum` reads the same file from the page cache. Each `add --no-pack` is a command, with the index in the
page cache, and the slower of the two is shown. The memory of `add-reference` is anonymous memory. The
search is the median of 200 100-mers from random places of each collection's genomes. Both genomes are
downloaded and compared with their files, every query must hit, and one query's hits must be seqkit's."""


def measure(bench: Bench) -> Result:
    whole, chr20 = bench.collection("whole"), bench.collection("chr20")
    store = bench.new_store(whole)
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
    return Result("Whole genomes", METHOD, rows, [folder_table([("whole", whole.fasta_bytes, store)])])
