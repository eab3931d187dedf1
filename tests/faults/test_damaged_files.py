"""Flipped bits and cut-off files, of every kind and large enough to be mapped."""

import io
import itertools
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor

import pytest

import genodb
from genodb._app.index import kmer_table
from genodb._app.operations.adding.genomes import add_genome
from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.reading.fasta import get_fasta
from genodb._app.operations.upkeep.compact import compact
from genodb._app.operations.upkeep.verify import verify
from genodb._app.runtime._guard import cuts
from genodb._app.runtime.container import READ_WHOLE, Container
from genodb._app.runtime.mappings import LOOK_SECONDS, Mappings
from genodb._app.runtime.process import take_over_process
from genodb.errors import DamagedError
from genodb.models.requests import AddOptions
from tests.api.serving import environment, serving
from tests.faults.fault_samples import STRESS, processes
from tests.helpers import random_bases
from tests.operations.archive_samples import (
    add,
    blob_of,
    fasta,
    flip_bit,
    get,
    hits,
    names,
    open_archive,
    page,
    scan,
    variant,
)

BASES = random_bases("large reference", 280_000)
REFERENCE = fasta(chr1=BASES)


def diverged(seed):
    """Enough junctions for the tiles to be mapped too."""
    changes = random_bases(seed, len(BASES))
    return "".join(
        BASES[at : at + 19] + changes[at] for turn in range(5) for at in range(turn * 4, len(BASES), 20)
    )


TEXTS = {
    name: fasta(chr1=variant(name, BASES), novel=random_bases(name, 270_000), far=diverged(name))
    for name in ("packed", "loose")
}
QUERY = "GATTACAG"
AFFECTED = {"reference": ["packed", "loose"], "pack": ["packed"], "loose": ["loose"]}
KINDS = [*AFFECTED, "tree0", "kmers", "leads", "tiles0"]


def flip_unseen(path, share):
    """As a failing disk would, it leaves the time of modification alone."""
    status = path.stat()
    flip_bit(path, share)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def cut(path, share):
    os.truncate(path, int(path.stat().st_size * share))


@pytest.fixture(scope="module", autouse=True)
def stored_kmer_tables():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kmer_table, "STORED", 0)
        yield


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    with open_archive(folder := tmp_path_factory.mktemp("original")) as archive:
        add_reference(archive, "ref", io.BytesIO(REFERENCE))
        add(archive, "packed", TEXTS["packed"])
        compact(archive)
        add(archive, "loose", TEXTS["loose"])
    return folder


@pytest.fixture
def archive(original, tmp_path):
    with open_archive(shutil.copytree(original, tmp_path / "data")) as opened:
        yield opened


def file_of(archive, kind):
    if kind == "reference":
        path = archive.folder.blobs / archive.snapshot().blobs[0].row.references[0].file
    elif kind in AFFECTED:
        path = blob_of(archive, *AFFECTED[kind])
    else:
        (path,) = archive.folder.index.glob(f"*.{kind}")
    assert path.stat().st_size > READ_WHOLE
    return path


def assert_right_or_named(archive, affected):
    """Damage in a chunk that an answer does not need may go unnoticed."""
    answers = [(affected, lambda: hits(archive, QUERY), scan(TEXTS, QUERY))]
    for name, text in TEXTS.items():
        blamed = [name] if name in affected else []
        answers.append((blamed, lambda name=name: get(archive, name), text))
        region = b">chr1:1-60\n%b\n" % BASES[:60].encode()
        answers.append((blamed, lambda name=name: get(archive, name, "chr1:1-60"), region))
    for blamed, ask, right in answers:
        try:
            assert ask() == right
        except DamagedError as error:
            assert blamed and all(repr(name) in str(error) for name in blamed)


@pytest.mark.parametrize("share", [0, 0.2, 0.5, 0.9, 0.9995, 0.99999] if STRESS else [0.5])
@pytest.mark.parametrize(
    ("harm", "live"), [(cut, True), (flip_unseen, True), (flip_unseen, False), *[(cut, False)] * STRESS]
)
@pytest.mark.parametrize("kind", KINDS)
def test_damage_never_gives_a_wrong_answer_and_is_mended(archive, kind, harm, live, share):
    affected = AFFECTED.get(kind, [])
    if live:
        assert_right_or_named(archive, [])
        assert not add(archive, "loose", TEXTS["loose"]).created
    harm(file_of(archive, kind), share)
    assert_right_or_named(archive, affected)
    partial = page(archive, QUERY, allow_partial=True)
    sound = {name: text for name, text in TEXTS.items() if name not in affected}
    assert (sorted(partial["skipped"]), partial["total"]) == (sorted(affected), len(scan(sound, QUERY)))
    assert [one.genomes for one in verify(archive).damaged] == [affected] * bool(affected)
    if kind == "reference":
        assert add_reference(archive, "ref", io.BytesIO(REFERENCE)).repaired
    elif affected:
        assert add(archive, affected[0], TEXTS[affected[0]]).repaired
    assert_right_or_named(archive, [])
    assert (verify(archive).ok, verify(archive).rebuilt) == (True, [])


@pytest.mark.parametrize("harm", [cut, flip_unseen])
@pytest.mark.parametrize("kind", ["reference", "leads"])
def test_damage_while_a_download_waits_for_its_reader(archive, kind, harm):
    regions = ["chr1", "novel"] * 3
    right, chunks = get(archive, "packed", *regions), get_fasta(archive, "packed", regions).chunks
    harm(file_of(archive, kind), 0.1)
    time.sleep(LOOK_SECONDS)
    if kind == "leads":
        assert get(archive, "packed") == TEXTS["packed"]  # This replaces the file, but not its old mapping.
        assert b"".join(chunks) == right
    else:
        with pytest.raises(DamagedError, match="'packed' cannot be read"):
            list(chunks)


@pytest.mark.parametrize(("kind", "harm"), [("reference", cut), ("reference", flip_unseen), ("kmers", cut)])
def test_damage_while_an_upload_waits_for_its_sender(archive, kind, harm):
    class Sender(io.BytesIO):
        def read(self, size):
            if not self.tell():
                harm(path, 0.1)
                time.sleep(LOOK_SECONDS)
            return super().read(size)

    assert_right_or_named(archive, [])
    path = file_of(archive, kind)
    with pytest.raises(DamagedError, match=path.name):
        add_genome(archive, "new", Sender(REFERENCE), AddOptions(pack=False))
    assert names(archive) == list(TEXTS)


def test_a_change_of_permissions_is_no_damage(archive):
    class Sender(io.BytesIO):
        def read(self, size):
            file_of(archive, "reference").chmod(0o440)
            return super().read(size)

    assert add_genome(archive, "new", Sender(REFERENCE), AddOptions(pack=False)).created


def test_a_server_outlives_files_that_are_cut_under_it(archive, tmp_path):
    search, total = f"/v1/search?q={QUERY}", len(scan(TEXTS, QUERY))
    with serving(tmp_path) as server:
        for kind in reversed(KINDS):
            assert server.curl("/v1/genomes/loose", "-T", "-", stdin=TEXTS["loose"]).status == 200
            assert server.curl(search).json["total"] == total
            cut(file_of(archive, kind), 0.1)
            if affected := AFFECTED.get(kind):
                assert repr(affected[0]) in server.curl(search).problem(500)
                assert sorted(server.curl(f"{search}&allow_partial=true").json["skipped"]) == sorted(affected)
                path, text = f"genomes/{affected[0]}", TEXTS[affected[0]]
                if kind == "reference":
                    path, text = "references/ref", REFERENCE
                assert server.curl(f"/v1/{path}", "-T", "-", stdin=text).json["repaired"]
            assert server.curl("/v1/fasta/packed").body == TEXTS["packed"]


def questions(database):
    gene = BASES[5000:5400]
    return {
        "search": lambda: list(database.search_many([QUERY, BASES[900:930]])),
        "mismatches": lambda: list(database.search_many([BASES[900:930]], mismatches=2)),
        "genome": lambda: [database.fasta(name).read() for name in TEXTS],
        "region": lambda: [database.fasta(name, ["far:900001-900100"]).read() for name in TEXTS],
        "align": lambda: list(database.align([gene])),
        "matches": lambda: list(database.matches(gene)),
    }


def ask_while_cutting(folder, path, shares, asked):
    """Each cut comes just after the file was found unchanged. Gives the cuts that were met."""
    take_over_process()
    whole, is_current, planned = path.read_bytes(), Container.is_current, []

    def cutting(container):
        current = is_current(container)
        if container.path == path and planned:
            cut(path, planned.pop())
        return current or (container.path == path and stale.is_set() and container.size == len(whole))

    stale = threading.Event()
    with genodb.open(folder) as database, pytest.MonkeyPatch.context() as patch:
        patch.setattr(Container, "is_current", cutting)
        patch.setattr(Mappings, "any_damaged_since", lambda *_: False)
        for name, share in itertools.product(asked, shares):
            ask = questions(database)[name]
            right = ask()
            planned[:] = [share]
            stale.set()
            try:
                assert ask() == right
            except DamagedError as error:
                assert path.parent.name == "blobs" and "cannot be read" in str(error)
            stale.clear()
            planned.clear()
            path.unlink(missing_ok=True)
            path.write_bytes(whole)
            assert ask() == right
    return len(cuts)


@pytest.mark.parametrize("kind", KINDS if STRESS else ["reference", "tiles0"])
def test_a_file_cut_in_the_middle_of_a_request_fails_at_most_that_request(archive, kind):
    shares = [0, 0.3, 0.9999] if STRESS else [0.002]
    asked = list(questions(None)) if STRESS else ["search", "region"]
    with ProcessPoolExecutor(1, processes) as pool:
        noticed = pool.submit(ask_while_cutting, archive.folder.root, file_of(archive, kind), shares, asked)
        assert noticed.result(600) > 0 or kind == "kmers"


def test_only_genodbs_own_processes_handle_bus_errors_and_only_for_its_files(archive, tmp_path):
    script = """if True:
        import mmap, os, sys, genodb
        from genodb._app.runtime.process import take_over_process
        caught = lambda: [line for line in open("/proc/self/status") if line.startswith("SigCgt")]
        before = caught()
        genodb.open(sys.argv[1]).fasta("loose", ["chr1:1-9"]).read()
        assert caught() == before
        take_over_process()
        assert caught() != before
        with open(sys.argv[2], "w+b") as file:
            file.truncate(9000)
            mapped = mmap.mmap(file.fileno(), 0)
            file.truncate(0)
            mapped[8000]"""
    if sys.platform != "linux":
        pytest.skip("needs /proc")
    command = [sys.executable, "-c", script, archive.folder.root, tmp_path / "other"]
    assert subprocess.run(command, env=environment(), cwd=tmp_path, check=False).returncode == -signal.SIGBUS
