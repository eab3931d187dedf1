"""The unit costs from which docs/operations.md sizes a deployment."""

import json
import random
import statistics
import time
from collections.abc import Sequence
from pathlib import Path

from benchmarks.bench import Bench, bytes_in
from benchmarks.results import BYTES, SECONDS, Result, Table, show
from genodb._app.archive.archive import Archive
from genodb._app.archive.settings import Settings
from genodb._app.operations.adding.genomes import add_genomes, collect
from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.adding.uploads import find_uploads
from genodb._app.operations.searching.search import search_counts
from genodb._app.operations.upkeep.compact import compact
from genodb._app.store.catalogue import genomes
from genodb.models.requests import AddOptions, CountHits

HAPLOTYPES = 42  # as many whole ones as the largest pack holds
QUERIES = 200
METHOD = """\
Measured within one process, as CPU time, so without start-up. The haplotypes are spread over human600.
A query is the median total of 32-mers of the reference, with no hit listed; both ways of packing must
give the same totals. Sizes leave out the reference, whose blob and indexes have a row of their own."""
COLUMNS = ["genomes", "packs", "blocks", "unmatched bases", "loose", "packed", "index/", "`add`", "`compact`"]


def measure(bench: Bench) -> Result:
    human, viral = bench.collection("human600"), bench.collection("sars2")
    some = human.genomes[:: max(1, len(human.genomes) // HAPLOTYPES)][:HAPLOTYPES]
    whole = Settings.pack_memory
    together, totals, reference = _costs(bench, human.reference, some, whole)
    apart, other_totals, _ = _costs(bench, human.reference, some, pack_memory=1)
    if totals != other_totals or not any(totals):
        raise AssertionError("the totals depend on how genomes are packed")
    cells = [
        ["human600", *together],
        ["human600", *apart],
        ["human600's reference", *[""] * 5, *reference, *[""] * 3],
        ["sars2", *_costs(bench, viral.reference, viral.genomes, whole)[0]],
    ]
    return Result("Costs for sizing", METHOD, [], [Table("In all:", ["from", *COLUMNS, "a query"], cells)])


def _costs(
    bench: Bench, reference: Path, files: Sequence[Path], pack_memory: int
) -> tuple[list[str], list[int], list[str]]:
    """The cells of a row, each query's total, and the reference's sizes."""
    with Archive(Settings(data=bench.folder(), pack_memory=pack_memory)) as archive:
        with reference.open("rb") as source:
            add_reference(archive, "reference", source)
        blob, index = bytes_in(archive.folder.blobs), bytes_in(archive.folder.index)
        start = time.process_time()
        added = collect(add_genomes(archive, find_uploads(map(str, files)), AddOptions(pack=False)))
        adding = time.process_time() - start
        with archive.catalogue.read() as connection:
            weights = genomes.totals_by_blob(connection).values()
        start = time.process_time()
        report = compact(archive)
        packing = time.process_time() - start
        bases = "".join(reference.read_text().splitlines()[1:])
        totals, times = [], []
        for place in random.Random(1).sample(range(len(bases) - 32), QUERIES):
            start = time.process_time()
            page = search_counts(archive, CountHits(q=bases[place : place + 32]))
            times.append(time.process_time() - start)
            totals.append(json.loads(page)["total"])
        counts = [len(added.genomes), report.packs_written]
        counts += [sum(one.blocks for one in weights), sum(one.unmatched_bases for one in weights)]
        sizes = report.bytes_before, report.bytes_after, bytes_in(archive.folder.index) - index
    cells = [f"{count:,}" for count in counts] + [show(size, BYTES) for size in sizes]
    cells += [show(seconds, SECONDS) for seconds in (adding, packing, statistics.median(times))]
    return cells, totals, [show(blob, BYTES), show(index, BYTES)]
