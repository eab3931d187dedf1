"""human600 and pneumo616 going in, beside AGC and MBGC."""

from benchmarks import peers
from benchmarks.answers import check_download, check_downloads, pieces
from benchmarks.bench import Bench, Store, bytes_in
from benchmarks.datasets import AbsentError, Collection
from benchmarks.results import BYTES, RATIO, SECONDS, Result, Row, Table, at_least, faster, show, within
from benchmarks.server import serving

MORE = 6
METHOD = f"""\
The peers' times include the reference. genodb's include checking each genome and syncing to disk, and
`compact` only where `add` leaves genomes loose. The {MORE} more are the last of pneumo616, added to
a store of the others. Every genome is downloaded and compared with its file."""


def step_table(stores: dict[str, Store]) -> Table:
    cells = [
        [
            f"{name}: `{command}`",
            *(show(seconds, SECONDS) for seconds in (step.seconds, step.cpu_seconds)),
            show(step.memory.anonymous, BYTES),
        ]
        for name, store in stores.items()
        for command, step in store.steps.items()
    ]
    return Table("Step by step:", ["command", "time", "CPU time", "peak memory"], cells)


def packing_rows(bench: Bench, collection: Collection, target: float) -> list[Row]:
    store, archive = bench.store(collection), peers.mbgc(bench, collection)
    with serving(store.folder) as server:
        check_downloads(server, collection)
    seconds, size = (archive.seconds, bytes_in(archive.path)) if archive else (None, None)
    name = collection.name
    return [
        within(
            f"{name}: `add-reference` and `add`", store.building, SECONDS, "`mbgc c -t 2`", seconds, target
        ),
        within(f"{name}: the whole folder", bytes_in(store.folder), BYTES, "MBGC's whole archive", size),
    ]


def more_row(bench: Bench, collection: Collection) -> Row:
    store = bench.store(collection.first(-MORE)).copy(bench.folder())
    store.pack(*collection.genomes[-MORE:], digests=False)
    with serving(store.folder) as server:
        for path in collection.genomes[-2 * MORE :]:
            check_download(server, path.stem, pieces(path))
    work = f"{collection.name}: {MORE} more genomes"
    return within(work, store.packing, SECONDS, "all of them", bench.store(collection).building, 0.05)


def measure(bench: Bench) -> Result:
    human = bench.collection("human600")
    loose, packed, agc = bench.store(human, packed=False), bench.store(human), peers.agc(bench, human)
    with serving(loose.folder) as server:
        check_downloads(server, human)
    fasta, work = human.fasta_bytes, "human600: `add-reference` and `add --no-pack`"
    stores, result = {"human600": packed, "human600, `--no-pack`": loose}, Result("Adding genomes", METHOD)
    result.rows = [
        *packing_rows(bench, human, 1),
        faster(
            work, loose.seconds("add-reference", "add"), "`agc create -t 2`", agc.seconds if agc else None, 3
        ),
        at_least("human600: FASTA to the whole data folder", fasta / bytes_in(packed.folder), RATIO, 100),
        at_least("human600: FASTA to blob bytes, before packs", fasta / loose.genome_bytes, RATIO, 500),
    ]
    try:
        bacteria = bench.collection("pneumo616")
        result.rows += *packing_rows(bench, bacteria, 4), more_row(bench, bacteria)
        stores["pneumo616"] = bench.store(bacteria)
    except AbsentError as error:
        result.method += f" Not measured: {error}."
    result.tables = [step_table(stores)]
    return result
