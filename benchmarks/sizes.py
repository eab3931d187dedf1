"""What each real collection takes once packed, beside release 1.0.0, AGC and MBGC."""

import json

from benchmarks import peers
from benchmarks.answers import check_downloads
from benchmarks.bench import Bench, Store, bytes_in
from benchmarks.datasets import AbsentError, Collection
from benchmarks.results import BYTES, RATIO, Result, Row, Table, at_most, show, within
from benchmarks.server import serving

NAMES = ["human600", "c4", "pneumo616", "saureus", "klebsiella", "hpylori", "vcholerae", "sars2", "viruses"]
MOST_BYTES = {"human600": 7.5e6, "pneumo616": 32e6}
SHARE_OF_RELEASE = {"klebsiella": 0.5, "hpylori": 0.5}
SHARE_OF_PEER = {"human600": 0.6}
PEERS = {
    "AGC": (peers.agc, ()),
    "AGC `-a -b 1000`": (peers.agc, peers.AGC_SMALLEST),
    "MBGC": (peers.mbgc, ()),
    "MBGC `-m 3`": (peers.mbgc, peers.MBGC_SMALLEST),
}
METHOD = """\
The folder is all of it after `compact`: reference, blobs, indexes and catalogue. Blobs are what the genomes
add to blobs/, or to a peer's archive of the reference alone, and the peer in a row is the smallest of the
four. blobs/ holds all that restoring needs, and every genome is downloaded and compared with its file. AGC
drops letter case and line layout. MBGC can neither search nor read a region, and takes the collections
marked † only with `-L`, which drops their line layout."""


def folder_table(stores: list[tuple[str, int, Store]]) -> Table:
    """Of stores, each with its name and the bytes of its FASTA."""
    columns = ["", "FASTA", "folder", "ratio", "genomes' blobs", "reference's blob", "index/", "catalogue"]
    cells = []
    for name, fasta, store in stores:
        folder, catalogue = bytes_in(store.folder), bytes_in(*store.folder.glob("catalog.sqlite*"))
        parts = [store.genome_bytes, store.reference_bytes, bytes_in(store.folder / "index"), catalogue]
        whole = [show(fasta, BYTES), show(folder, BYTES), show(fasta / folder, RATIO)]
        cells.append([name, *whole, *(show(size, BYTES) for size in parts)])
    return Table("The data folder, and its parts:", columns, cells)


def folder_row(collection: Collection, size: int, released: int | None) -> Row:
    name, work = collection.name, f"{collection.name}: the folder"
    if name in MOST_BYTES:
        return at_most(work, size, BYTES, MOST_BYTES[name])
    if name == "viruses":
        return within(work, size, BYTES, "its FASTA", collection.fasta_bytes, 1 / 3)
    return within(work, size, BYTES, peers.RELEASE, released, SHARE_OF_RELEASE.get(name))


def released_sizes(bench: Bench, collection: Collection) -> tuple[int | None, int | None]:
    """Of the folder, and of the genomes' blobs."""
    if (folder := peers.released_store(bench, collection)) is None:
        return None, None
    stats = json.loads(peers.run_released(bench, "stats", "--data", folder, "--format", "jsonl").output)
    return bytes_in(folder), stats["stored_bytes"]


def measure(bench: Bench) -> Result:
    result, blob_rows, stores, others = Result("Size", METHOD), [], [], []
    for name in NAMES:
        try:
            collection = bench.collection(name)
        except AbsentError as error:
            result.method += f" Not measured: {error}."
            continue
        store = bench.store(collection)
        with serving(store.folder) as server:
            check_downloads(server, collection)
        stores.append((name, collection.fasta_bytes, store))
        folder, blobs = released_sizes(bench, collection)
        found = {peer: peers.growth(bench, collection, make, *flags) for peer, (make, flags) in PEERS.items()}
        sizes = {peer: growth[0] for peer, growth in found.items() if growth}
        best, work = min(sizes, key=sizes.__getitem__, default="AGC and MBGC"), f"{name}: blobs"
        result.rows.append(folder_row(collection, bytes_in(store.folder), folder))
        blob_rows += [
            within(work, store.genome_bytes, BYTES, best, sizes.get(best), SHARE_OF_PEER.get(name, 1)),
            within(work, store.genome_bytes, BYTES, peers.RELEASE, blobs, 1.1),
        ]
        mark = " †" if any(growth and growth[1] for growth in found.values()) else ""
        others.append([name + mark, *(show(size, BYTES) for size in (folder, *map(sizes.get, PEERS)))])
    result.rows += blob_rows
    columns = ["", f"{peers.RELEASE}, the folder", *PEERS]
    result.tables = [folder_table(stores), Table("The others:", columns, others)]
    return result
