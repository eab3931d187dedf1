"""What each real collection takes once packed, beside AGC and MBGC."""

from benchmarks import peers
from benchmarks.answers import check_downloads
from benchmarks.bench import Bench, Store, bytes_in
from benchmarks.datasets import AbsentError, Collection
from benchmarks.results import BYTES, Result, Table, show, within
from benchmarks.server import serving

TARGETS = {
    "human600": 0.6,
    "sars2": 1,
    "saureus": 1.15,
    "klebsiella": 1.15,
    "hpylori": 1.25,
    "vcholerae": 1.25,
}
PEERS = {
    "AGC": (peers.agc, ()),
    "AGC `-a -b 1000`": (peers.agc, peers.AGC_SMALLEST),
    "MBGC": (peers.mbgc, ()),
    "MBGC `-m 3`": (peers.mbgc, peers.MBGC_SMALLEST),
}
METHOD = """\
A size is what the genomes add to blobs/, or to a peer's archive of the reference alone. The peer in a row
is the smallest of the four. blobs/ holds all that restoring needs, and every genome is downloaded and
compared with its file. AGC drops letter case and line layout. MBGC can neither search nor read a region,
and takes the collections marked † only with `-L`, which drops their line layout."""


def folder_table(stores: list[tuple[Collection, Store, Store]]) -> Table:
    """Of collections, each with its loose and its packed store."""
    columns = ["collection", "FASTA", "loose", "packed", "reference in blobs/", "index/", "catalogue"]
    cells = []
    for collection, loose, packed in stores:
        index, catalogue = bytes_in(packed.folder / "index"), bytes_in(*packed.folder.glob("catalog.sqlite*"))
        sizes = [loose.genome_bytes, packed.genome_bytes, packed.reference_bytes, index, catalogue]
        cells.append([collection.name, *(show(size, BYTES) for size in (collection.fasta_bytes, *sizes))])
    return Table("The data folder, with the genomes' blobs before and after packing:", columns, cells)


def measure(bench: Bench) -> Result:
    result, stores, growths = Result("Size", METHOD), [], []
    for name, target in TARGETS.items():
        try:
            collection = bench.collection(name)
        except AbsentError as error:
            result.method += f" Not measured: {error}."
            continue
        store = bench.store(collection)
        with serving(store.folder) as server:
            check_downloads(server, collection)
        stores.append((collection, bench.store(collection, packed=False), store))
        archives = {peer: make(bench, collection, *options) for peer, (make, options) in PEERS.items()}
        sizes = {peer: archive.growth for peer, archive in archives.items() if archive}
        best = min(sizes, key=sizes.__getitem__, default="AGC and MBGC")
        result.rows.append(within(f"size: {name}", store.genome_bytes, BYTES, best, sizes.get(best), target))
        mark = " †" if any(archive and archive.is_lossy for archive in archives.values()) else ""
        growths.append([name + mark, *(show(sizes.get(peer), BYTES) for peer in PEERS)])
    result.tables = [folder_table(stores), Table("The peers:", ["collection", *PEERS], growths)]
    return result
