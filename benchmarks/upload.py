"""human600 going in, beside AGC and MBGC."""

from benchmarks import peers
from benchmarks.answers import check_downloads
from benchmarks.bench import Bench, bytes_in
from benchmarks.results import BYTES, RATIO, SECONDS, Result, Table, at_least, faster, show
from benchmarks.server import serving

METHOD = """\
The peers' times include the reference. genodb's include decoding each genome again to check it, and
syncing to disk. Blob bytes leave the reference out; the whole data folder has it, with index/ and the
catalogue. Every genome is downloaded and compared with its file."""


def measure(bench: Bench) -> Result:
    human = bench.collection("human600")
    loose, packed = bench.store(human, packed=False), bench.store(human)
    archives = peers.agc(bench, human), peers.mbgc(bench, human)
    agc, mbgc = (archive.seconds if archive else None for archive in archives)
    with serving(loose.folder) as server:
        check_downloads(server, human)
    adding, packing = packed.seconds("add-reference", "add"), packed.seconds("add", "compact")
    fasta = human.fasta_bytes
    rows = [
        faster("human600: `add-reference` and `add`", adding, "`agc create -t 2`", agc, 3),
        faster("human600: `add` and `compact`", packing, "`mbgc c -t 2`", mbgc, 1),
        at_least("human600: FASTA to blob bytes, before packs", fasta / loose.genome_bytes, RATIO, 500),
        at_least("human600: FASTA to the whole data folder", fasta / bytes_in(packed.folder), RATIO, 100),
    ]
    steps = [
        [
            f"`{command}`",
            show(step.seconds, SECONDS),
            show(step.cpu_seconds, SECONDS),
            show(step.memory.anonymous, BYTES),
        ]
        for command, step in packed.steps.items()
    ]
    table = Table("Step by step:", ["command", "time", "CPU time", "peak memory"], steps)
    return Result("Upload", METHOD, rows, [table])
