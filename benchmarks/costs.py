"""The unit costs from which docs/operations/sizing.md sizes a deployment."""

import json
import random
import statistics
import time
from collections.abc import Sequence
from pathlib import Path

from benchmarks.bench import Bench, bytes_in
from benchmarks.processes import check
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

HAPLOTYPES = 42
QUERIES = 200
METHOD = """\
Measured within one process, as CPU time, so without start-up. The haplotypes are spread over human600.
A query is the median total of 32-mers of the reference, with no hit listed; loose and packed must
give the same counts. Sizes leave out the reference, whose blob and indexes have a row of their own."""
COLUMNS = ["genomes", "packs", "blocks", "unmatched bases", "loose", "packed", "index/", "`add`", "`compact`"]


def measure(bench: Bench) -> Result:
    human, viral = bench.collection("human600"), bench.collection("sars2")
    some = human.genomes[:: max(1, len(human.genomes) // HAPLOTYPES)][:HAPLOTYPES]
    together, reference = _costs(bench, human.reference, some)
    cells = [
        ["human600", *together],
        ["human600's reference", *[""] * 5, *reference, *[""] * 3],
        ["sars2", *_costs(bench, viral.reference, viral.genomes)[0]],
    ]
    return Result("Costs for sizing", METHOD, [], [Table("In all:", ["from", *COLUMNS, "a query"], cells)])


def _costs(bench: Bench, reference: Path, files: Sequence[Path]) -> tuple[list[str], list[str]]:
    """The cells of a row, and the reference's sizes."""
    bases = "".join(reference.read_text().splitlines()[1:])
    queries = [
        CountHits(q=bases[at : at + 32]) for at in random.Random(1).sample(range(len(bases) - 32), QUERIES)
    ]
    with Archive(Settings(data=bench.folder())) as archive:
        with reference.open("rb") as source:
            add_reference(archive, "reference", source)
        blob, index = bytes_in(archive.folder.blobs), bytes_in(archive.folder.index)
        start = time.process_time()
        added = collect(add_genomes(archive, find_uploads(map(str, files)), AddOptions(pack=False)))
        adding = time.process_time() - start
        with archive.catalogue.read() as connection:
            weights = genomes.totals_by_blob(connection).values()
        loose = [search_counts(archive, query) for query in queries]
        start = time.process_time()
        report = compact(archive)
        packing = time.process_time() - start
        packed, times = [], []
        for query in queries:
            start = time.process_time()
            packed.append(search_counts(archive, query))
            times.append(time.process_time() - start)
        check(
            packed == loose and any(json.loads(each)["total"] for each in packed),
            "the counts change once genomes are packed",
        )
        counts = [len(added.genomes), report.packs_written]
        counts += [sum(one.blocks for one in weights), sum(one.unmatched_bases for one in weights)]
        sizes = report.bytes_before, report.bytes_after, bytes_in(archive.folder.index) - index
    cells = [f"{count:,}" for count in counts] + [show(size, BYTES) for size in sizes]
    cells += [show(seconds, SECONDS) for seconds in (adding, packing, statistics.median(times))]
    return cells, [show(blob, BYTES), show(index, BYTES)]
