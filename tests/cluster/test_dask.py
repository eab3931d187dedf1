"""A real scheduler, and worker processes on loopback, against the same work on one machine."""

import gzip
import io
import json
import signal
import subprocess
import sys
from contextlib import contextmanager
from functools import partial

import distributed
import pytest
from dask import config as dask_config

from genodb._app.operations.adding import choosing
from genodb._app.operations.adding.genomes import add_genomes, collect
from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.adding.uploads import find_uploads
from genodb._app.operations.cluster import scheduler, searching
from genodb._app.operations.cluster.adding import encode_on
from genodb._app.operations.cluster.compacting import ClusterPackBuilder
from genodb._app.operations.cluster.variants import write_on
from genodb._app.operations.cluster.worker import Site
from genodb._app.operations.searching.align import align_table
from genodb._app.operations.searching.search import HERE, search_table
from genodb._app.operations.searching.variants import list_variants
from genodb._app.operations.upkeep import digests
from genodb._app.operations.upkeep.compact import compact
from genodb._app.store.packs import writer
from genodb.errors import DamagedError, GenodbError
from genodb.models.requests import AddOptions, AlignMany, ListVariants, SearchMany
from tests.api.serving import environment, genodb
from tests.helpers import wait_for
from tests.operations.adding.test_no_reference import species
from tests.operations.archive_samples import (
    BASES,
    COMMON,
    OTHER_BASES,
    OTHER_REFERENCE,
    REFERENCE,
    add_numbered,
    blob_of,
    fasta,
    files,
    flip_bit,
    genome,
    get,
    indexes,
    names,
    open_archive,
    variant,
)

SMALL_PACKS = 12_000
QUERIES = [("common", COMMON), ("short", "ACG"), ("absent", "A" * 40), ("other", OTHER_BASES[500:530])]
QUERIES += [(f"q{start}", BASES[start : start + 20]) for start in range(90, 2900, 150)]
VCF = f"""##fileformat=VCFv4.2
##contig=<ID=chr1>
##FORMAT=<ID=GT,Number=1,Type=String,Description="">
#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tsample
chr1\t50\t.\t{BASES[49]}\t{BASES[49]}TT\t.\t.\t.\tGT\t0|1
"""

# While `trap` exists, the first worker to name a file or to spool a result takes it, and is killed.
TRAP = """
import os, signal
from genodb._app.operations.cluster import worker

def trapped(function):
    def call(*arguments):
        result = function(*arguments)
        try:
            os.unlink(os.environ["TRAP"])
        except FileNotFoundError:
            return result
        os.kill(os.getpid(), signal.SIGKILL)
    return call

os.replace, worker.Site.spool = trapped(os.replace), trapped(worker.Site.spool)
"""


class Dask:
    def __init__(self, folder):
        self.folder, self.processes, self.trap = folder, [], folder / "trap"
        (folder / "trapping.py").write_text(TRAP)

    def start(self, role, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1", *options]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with (self.folder / "log").open("ab") as log:
            variables = environment(TRAP=str(self.trap), OPENBLAS_NUM_THREADS="1")
            self.processes.append(subprocess.Popen(command, stderr=log, cwd=self.folder, env=variables))

    def start_worker(self):
        options = ["--no-nanny", "--nthreads", "1", "--preload", "trapping.py", "--local-directory", "."]
        self.start("worker", self.address, *options)

    def killed(self):
        return sum(process.poll() == -signal.SIGKILL for process in self.processes)

    @contextmanager
    def losing_a_worker(self):
        before = self.killed()
        self.start_worker()
        self.trap.touch()
        yield
        wait_for(lambda: self.killed() == before + 1)


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    cluster = Dask(tmp_path_factory.mktemp("dask"))
    try:
        cluster.start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        described = cluster.folder / "scheduler.json"
        wait_for(lambda: described.exists() and described.read_text().endswith("}"), 120)
        cluster.address = json.loads(described.read_text())["address"]
        cluster.start_worker()
        cluster.start_worker()
        with distributed.Client(cluster.address, set_as_default=False) as client:
            client.wait_for_workers(2, 120)
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


def started(folder, both=False):
    archive = open_archive(folder, pack_memory=SMALL_PACKS)
    add_reference(archive, "ref", io.BytesIO(REFERENCE))
    if both:
        add_reference(archive, "other", io.BytesIO(OTHER_REFERENCE))
    return archive


def write_files(folder):
    """For two references, in turns, so that no pack holds a run of ids."""
    folder.mkdir()
    for number in range(16):
        text = genome(number) if number % 2 else fasta(plasmid=variant(number, OTHER_BASES))
        (folder / f"g{number:02}.fa.gz").write_bytes(gzip.compress(text))
    (folder / "g05-cut.fa.gz").write_bytes(gzip.compress(genome(99))[:-9])
    return [str(folder)]


def stored(archive):
    """The bytes of each blob, with its genomes' names and ids."""
    views = archive.snapshot().blobs
    return sorted(
        (
            sorted(zip(view.ids.tolist(), archive.snapshot().names(view.ids).tolist(), strict=True)),
            path.read_bytes(),
        )
        for view in views
        if (path := archive.folder.blobs / view.row.file)
    )


def table(archive, searcher=HERE, queries=QUERIES, **options):
    found = search_table(archive, SearchMany(queries=queries, format="tsv", **options), searcher=searcher)
    return b"".join(found.chunks)


def digest_rows(archive):
    with archive.catalogue.read() as connection:
        tables = "genome_digests", "digest_prefixes"
        return {row for table in tables for row in connection.rows(f"SELECT * FROM {table}")}


def kinds(archive):
    return sorted((path.parent.name, path.name.partition(".")[2]) for path in files(archive))


def test_the_same_bytes_and_hits_as_one_machine_though_workers_are_killed(dask, tmp_path, monkeypatch):
    paths = write_files(tmp_path / "files")
    with started(tmp_path / "alone", True) as alone, started(tmp_path / "spread", True) as spread:
        expected = collect(add_genomes(alone, find_uploads(paths), AddOptions(pack=False)))
        with dask.losing_a_worker(), scheduler.connect(spread, dask.address) as cluster:
            report = collect(
                add_genomes(
                    spread,
                    find_uploads(paths),
                    AddOptions(pack=False),
                    encode_files=partial(encode_on, cluster),
                )
            )
        assert report == expected
        assert (len(report.genomes), len(report.errors)) == (16, 1)
        assert stored(spread) == stored(alone)

        monkeypatch.setattr(writer, "PIECE_BLOCKS", [8])
        expected = compact(alone)
        assert list(alone.folder.index.glob("*.tiles1"))
        monkeypatch.setattr(digests._Digesting, "genomes", lambda *_: pytest.fail("left to the command"))
        with dask.losing_a_worker(), scheduler.connect(spread, dask.address) as cluster:
            assert compact(spread, builder=ClusterPackBuilder(spread, cluster)) == expected
        assert expected.packs_written >= 4
        assert [size for _, size, _ in digest_rows(alone)] == [2 * 16]  # one run, of both digests
        assert digest_rows(spread) == digest_rows(alone)
        assert stored(spread) == stored(alone)

        with dask.losing_a_worker(), scheduler.connect(spread, dask.address) as cluster:
            assert table(spread, searching.ClusterSearcher(cluster)) == table(alone)
        assert kinds(spread) == kinds(alone)


@pytest.fixture
def mixed(tmp_path):
    """Packs, and loose blobs."""
    with started(tmp_path / "data") as archive:
        add_numbered(archive, range(12))
        compact(archive)
        for number in range(12, 15):
            add_numbered(archive, [number], "late")
        yield archive


def test_every_kind_of_search_gives_the_same_table(dask, mixed):
    long = QUERIES[4:9]
    with scheduler.connect(mixed, dask.address) as cluster:
        for options in [
            {"queries": [("many batches", "N"), ("next", "AC")]},
            {"count": True},
            {"queries": []},
            {"queries": [QUERIES[2]]},
            {"strand": "reverse", "cohorts": "late", "genomes": "g1"},
            {"queries": long, "mismatches": 2, "flank": 5},
            {"queries": long, "edits": 2, "circular": True},
            {"queries": long, "mismatches": 2, "pam": "N", "by_locus": True},
        ]:
            assert table(mixed, searching.ClusterSearcher(cluster), **options) == table(mixed, **options)


def test_variants_are_the_same(dask, mixed):
    reference = mixed.snapshot().blobs[0].row.references[0].name
    with scheduler.connect(mixed, dask.address) as cluster:
        for table_format in "vcf", "tsv":
            request = ListVariants(reference=reference, format=table_format)
            there = b"".join(list_variants(mixed, request, None, partial(write_on, cluster)).chunks)
            assert there == b"".join(list_variants(mixed, request).chunks)
            assert there.count(b"\nchr1\t") > 1


def test_alignments_are_the_same(dask, mixed):
    request = AlignMany(queries=[("gene", BASES[100:900]), ("part", BASES[500:600])], format="paf")
    expected = b"".join(align_table(mixed, request).chunks)
    assert expected.count(b"part\t100\t0\t100\t") >= 12
    with scheduler.connect(mixed, dask.address) as cluster:
        assert (
            b"".join(align_table(mixed, request, align=partial(searching.align_on, cluster)).chunks)
            == expected
        )


def test_damage_that_a_worker_finds_is_mended_or_named(dask, mixed):
    expected = table(mixed)
    flip_bit(blob_of(mixed, "g13"), 0.1)
    with scheduler.connect(mixed, dask.address) as cluster:
        searcher = searching.ClusterSearcher(cluster)
        with pytest.raises(DamagedError, match="g13"):
            table(mixed, searcher)
        (skipped,) = compact(mixed, builder=ClusterPackBuilder(mixed, cluster)).skipped
        assert "g13" in skipped
        add_numbered(mixed, [13])
        for index in indexes(mixed):
            flip_bit(index)
        assert table(mixed, searcher) == expected


def test_what_a_task_writes_after_its_command_has_ended_is_cleared(dask, mixed):
    compact(mixed)
    before = files(mixed)
    with scheduler.connect(mixed, dask.address) as cluster:
        draft = cluster.result(cluster.submit(Site.draft))
    draft.write_bytes(b"a pack")
    (mixed.folder.index / f"{draft.name}.tiles0").write_bytes(b"its index")
    compact(mixed)
    assert files(mixed) == before


def test_a_worker_that_lacks_the_folder_or_a_file_says_so(dask, mixed, tmp_path):
    uploads = find_uploads(write_files(tmp_path / "files"))
    with scheduler.connect(mixed, dask.address) as cluster:
        uploads[0].path.write_bytes(b">another file\nACGT\n")
        with pytest.raises(GenodbError, match=r"does not see .*g00"):
            collect(
                add_genomes(mixed, uploads, AddOptions(pack=False), encode_files=partial(encode_on, cluster))
            )
    with scheduler.connect(mixed, dask.address) as cluster:
        for claim in mixed.folder.locks.glob("*.claim"):
            claim.unlink()
        with pytest.raises(GenodbError, match="mount the data folder"):
            table(mixed, searching.ClusterSearcher(cluster))


def test_the_commands(dask, tmp_path):
    (tmp_path / "records.fa").write_bytes(fasta(a=variant(1), b=variant(2)))
    (tmp_path / "calls.vcf").write_text(VCF)
    started(tmp_path / "data").close()
    where = ["--data", tmp_path / "data", "--scheduler", dask.address]
    genodb("add", "--split", "calls.vcf", "records.fa", "-", *where, stdin=fasta(c=variant(3)), cwd=tmp_path)
    assert b"loose_genomes\t0\n" in genodb("stats", *where[:2]).stdout
    genodb("remove", "c", *where[:2])
    genodb("add", "--no-pack", "--name", "c", "-", *where, stdin=fasta(c=variant(3)))
    assert b"genomes\t5\n" in genodb("compact", *where).stdout
    found = genodb("search", COMMON, *where)
    with open_archive(tmp_path / "data") as archive:
        assert names(archive) == ["a", "b", "sample#1", "sample#2", "c"]
        assert get(archive, "b") == fasta(b=variant(2))
        assert (found.stdout, found.stderr) == (table(archive, queries=[(None, COMMON)]), b"")
    refused = genodb("compact", "--url", "http://unused.invalid", "--scheduler", dask.address, status=2)
    assert b"works on a folder" in refused.stderr


def test_references_are_chosen_while_workers_encode(dask, tmp_path, monkeypatch):
    monkeypatch.setattr(choosing, "HELD_GENOMES", 4)
    texts = species("a", 20) | species("b", 20)
    for name, text in texts.items():
        (tmp_path / f"{name}.fa").write_bytes(text)
    with open_archive(tmp_path / "data") as archive, scheduler.connect(archive, dask.address) as cluster:
        uploads = find_uploads([str(tmp_path / f"{name}.fa") for name in texts])
        report = collect(
            add_genomes(archive, uploads, AddOptions(), encode_files=partial(encode_on, cluster))
        )
        assert {one.name: one.references[0][0] for one in report.genomes} == {name: name[0] for name in texts}
        assert len({one.references[0] for one in report.genomes}) == 2
        assert {name: get(archive, name) for name in texts} == texts


def test_a_lost_scheduler_is_explained_and_nothing_is_left(dask, mixed):
    """The last to use the cluster."""
    before = files(mixed)
    with (
        dask_config.set({"distributed.comm.timeouts.connect": "3s"}),
        pytest.raises(GenodbError, match="was lost"),
        scheduler.connect(mixed, dask.address) as cluster,
    ):
        for process in reversed(dask.processes):
            process.kill()
            process.wait()
        compact(mixed, builder=ClusterPackBuilder(mixed, cluster))
    assert files(mixed) == before


def test_a_bad_address_is_explained(mixed):
    for address in ("", "nonsense://x"):
        with pytest.raises(GenodbError, match="cannot reach"), scheduler.connect(mixed, address):
            pass


def test_without_a_scheduler_nothing_imports_dask_and_with_one_its_absence_is_named(mixed):
    script = (
        "import sys; sys.modules.update(dask=None, distributed=None); import genodb.__main__ as m; m.main()"
    )
    command = [sys.executable, "-c", script, "compact", "--data", mixed.folder.root]
    subprocess.run(command, check=True, capture_output=True, env=environment())
    done = subprocess.run([*command, "--scheduler", "x"], capture_output=True, env=environment())
    assert (done.returncode, b"genodb[cluster]" in done.stderr) == (1, True)
