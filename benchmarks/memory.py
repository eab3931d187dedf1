"""The peak memory of uploads and downloads, for a small file and a large one."""

from benchmarks.answers import check_download, checksum, pieces
from benchmarks.bench import Bench, bytes_in
from benchmarks.processes import GENODB, check, run, watching
from benchmarks.results import BYTES, Result, at_most, show
from benchmarks.server import serving

LIMIT = 256e6
METHOD = """\
The figure is the whole process's peak anonymous memory, sampled every 5 ms. That leaves out mapped files,
such as the index, whose pages the kernel shares and may drop. The files are one haplotype of chr20, and
all of them end to end as one genome. Each download is compared with its upload."""


def measure(bench: Bench) -> Result:
    chr20 = bench.collection("chr20")
    store = bench.store(chr20, packed=False).copy(bench.folder())
    result, copy = Result("Memory", METHOD), bench.folder() / "copy.fa"
    for name, paths in {"one": chr20.genomes[:1], "all": chr20.genomes}.items():
        peaks = {
            "`add --no-pack`": store.genodb(
                "add", "--no-pack", "--name", name, "-", feed=pieces(*paths)
            ).memory
        }
        peaks["`get`"] = run(*GENODB, "get", "--data", store.folder, name, output=copy, watch=True).memory
        check(checksum(pieces(copy)) == checksum(pieces(*paths)), "`get` differs from the upload")
        copy.unlink()
        with serving(store.folder) as server, watching(server.process_id) as peaks["upload over HTTP"]:
            server.request("PUT", f"/v1/genomes/{name}-sent", pieces(*paths)).read()
        with serving(store.folder) as server, watching(server.process_id) as peaks["download over HTTP"]:
            check_download(server, f"{name}-sent", pieces(*paths))
        size = show(bytes_in(*paths), BYTES)
        for work, peak in peaks.items():
            result.rows.append(at_most(f"memory: {work}, {size}", peak.anonymous, BYTES, LIMIT))
    return result
