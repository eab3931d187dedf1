"""Folders that are read-only, and disks that are full."""

import ctypes
import io
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, suppress

import pytest

from genodb import Client
from genodb._app.archive.archive import Archive
from genodb._app.archive.folder import Folder
from genodb._app.archive.settings import Settings
from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.cohorts.cohorts import set_cohort
from genodb._app.operations.reading.genomes import remove_genomes
from genodb._app.operations.upkeep.backup import backup
from genodb._app.operations.upkeep.compact import compact
from genodb._app.operations.upkeep.stats import stats
from genodb._app.store.catalogue.database import Catalogue
from genodb.errors import ConflictError, DiskFullError, GenodbError
from tests.api.serving import genodb, serving
from tests.faults.fault_samples import STRESS, assert_tidy_after_compaction, processes, whole_genomes
from tests.faults.make_format1 import FOLDER
from tests.operations.archive_samples import (
    OTHER_REFERENCE,
    REFERENCE,
    add,
    add_numbered,
    flip_bit,
    genome,
    get,
    hits,
    indexes,
    open_archive,
)


def fill_archive(archive):
    add_reference(archive, "ref", io.BytesIO(REFERENCE))
    texts = add_numbered(archive, range(2))
    compact(archive)
    return texts | add_numbered(archive, [2])


def obey_permissions():
    """Root writes anywhere, until it gives up its capabilities."""
    if os.geteuid() == 0:
        header, none = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
        assert ctypes.CDLL(None).capset(header, none) == 0


@pytest.fixture(scope="module")
def unprivileged():
    if os.geteuid() == 0 and sys.platform != "linux":
        pytest.skip("root cannot be kept from writing")
    with ProcessPoolExecutor(1, processes, obey_permissions) as pool:
        yield lambda work, *arguments: pool.submit(work, *arguments).result()


def protect(folder):
    for path in (folder, *folder.rglob("*")):
        path.chmod(0o555 if path.is_dir() else 0o444)


def read_all_and_try_writes(folder):
    with pytest.raises(PermissionError):
        (folder / "proof").touch()
    writes = [
        lambda: add(archive, "new", genome(9)),
        lambda: add_reference(archive, "other", io.BytesIO(OTHER_REFERENCE)),
        lambda: remove_genomes(archive, ["g0"]),
        lambda: set_cohort(archive, "x", ["g0"]),
        lambda: compact(archive),
    ]
    with open_archive(folder) as archive:
        for write in writes:
            with pytest.raises(GenodbError, match="is read-only"):
                write()
        texts = whole_genomes(archive)
        assert stats(archive).genomes == backup(archive, folder.with_name("backup")).genomes == len(texts)
    assert not archive.folder.index.exists()
    return texts


@pytest.mark.parametrize("state", ["closed", "no indexes", "damaged indexes", "log only", "in use"])
def test_a_read_only_folder_can_be_read(tmp_path, unprivileged, state):
    with open_archive(folder := tmp_path / "data") as archive:
        texts = fill_archive(archive)
        if state == "log only":  # as a copy of a live folder, whose last commits are not in the main file
            folder = shutil.copytree(folder, tmp_path / "copy", ignore=shutil.ignore_patterns("*-shm"))
        if state != "in use":
            archive.close()
        if state == "no indexes":
            shutil.rmtree(archive.folder.index)
            shutil.rmtree(archive.folder.locks)
        for path in indexes(archive) if state == "damaged indexes" else ():
            flip_bit(path)
        protect(folder)
        assert unprivileged(read_all_and_try_writes, folder) == texts


def count_hits(folder):
    with open_archive(folder) as archive:
        assert archive.folder.read_only
        return len(hits(archive, "GATTAC"))


def test_a_read_only_folder_of_the_first_format_is_searched(tmp_path, unprivileged):
    protect(folder := shutil.copytree(FOLDER / "store", tmp_path / "data"))
    expected = json.loads((FOLDER / "expected.json").read_text())
    assert unprivileged(count_hits, folder) == len(expected["hits"]["GATTAC"])


def test_a_reader_without_locks_notices_a_writer(tmp_path):
    with open_archive(tmp_path) as archive:
        fill_archive(archive)
    with closing(Catalogue(tmp_path / "catalog.sqlite", refusal="no")) as catalogue:
        before = catalogue.generation()
        with pytest.raises(ConflictError, match="changed"), catalogue.read(), open_archive(tmp_path) as owner:
            set_cohort(owner, "x", ["g0"])
            owner.catalogue.empty_log()
        assert catalogue.generation() == before + 1
        with catalogue.read() as connection:  # A writer that only comes and goes disturbs nobody.
            assert connection.value("SELECT count(*) FROM cohorts") == 1
            with open_archive(tmp_path) as owner:
                remove_genomes(owner, ["g0"])
            assert connection.value("SELECT count(*) FROM genomes") == 3


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", disk], capture_output=True
    ).returncode:
        pytest.skip("needs the right to mount a tmpfs")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def leave_free(disk, pages):
    with (disk / "ballast").open("wb", buffering=0) as ballast:
        with suppress(OSError):
            while True:
                ballast.write(bytes(1 << 16))
        ballast.truncate(ballast.tell() - 4096 * pages)


def test_a_full_disk_refuses_writes_and_still_gives_genomes_back(small_disk, tmp_path):
    with open_archive(tmp_path / "original") as archive:
        original = fill_archive(archive)
    outcomes = set()
    for pages in range(0, 120, 1 if STRESS else 17):
        folder, texts = shutil.copytree(tmp_path / "original", small_disk / "data"), dict(original)
        leave_free(small_disk, pages)
        with suppress(DiskFullError), open_archive(folder) as archive:
            add(archive, "new", genome(9))
            texts["new"] = genome(9)
            remove_genomes(archive, ["g0"])
            del texts["g0"]
            compact(archive)
        outcomes.add(tuple(texts))
        with Archive(Settings(data=folder), create=False) as archive:
            assert {name: get(archive, name) for name in texts} == texts
        (small_disk / "ballast").unlink()
        with open_archive(folder) as archive:
            assert whole_genomes(archive) == texts
            assert_tidy_after_compaction(archive)
        shutil.rmtree(folder)
    assert {("g0", "g1", "g2"), ("g1", "g2", "new")} <= outcomes


def test_a_server_outlives_a_full_disk_and_serves_a_read_only_one(small_disk, tmp_path):
    with open_archive(tmp_path / "data") as archive:
        texts = fill_archive(archive)
    (tmp_path / "data").symlink_to(shutil.move(tmp_path / "data", small_disk))
    with serving(tmp_path) as server, Client(server.url) as client:
        leave_free(small_disk, 0)
        with pytest.raises(DiskFullError, match="free some space"):
            client.add("new", genome(9))
        assert server.curl("/v1/fasta/g0").body == texts["g0"]
        (small_disk / "ballast").unlink()
        assert client.add("new", genome(9)).created
    subprocess.run(["mount", "-o", "remount,ro", small_disk], check=True)
    assert genodb("--data", tmp_path / "data", "get", "new").stdout == genome(9)
    with serving(tmp_path, GENODB_AUTO_COMPACT="true") as server:
        assert server.curl("/v1/search?q=ACGTA").json["total"] > 0
        assert "is read-only" in server.curl("/v1/genomes/x", "-T", "-", stdin=genome(8)).problem(500)


def test_a_server_starts_on_a_full_disk_and_says_that_it_only_reads(small_disk, tmp_path):
    with open_archive(tmp_path / "data") as archive:
        texts = fill_archive(archive)
    (tmp_path / "data").symlink_to(shutil.move(tmp_path / "data", small_disk))
    leave_free(small_disk, 0)
    with serving(tmp_path, GENODB_AUTO_COMPACT="true") as server:
        assert "restart" in server.log.read_text()
        assert {name: server.curl(f"/v1/fasta/{name}").body for name in texts} == texts
        assert server.curl("/v1/search?q=ACGTA").json["total"] > 0
        assert "disk is full" in server.curl("/v1/genomes/x", "-T", "-", stdin=genome(8)).problem(500)
    assert b"free some space" in genodb("serve", "--port", 0, "--data", small_disk / "new", status=1).stderr


def test_a_reader_uses_the_indexes_that_a_writer_builds_later(archive, monkeypatch):
    monkeypatch.setattr(Folder, "why_unwritable", lambda _: "it is read-only")
    with open_archive(archive.folder.root) as reader:
        add_numbered(archive, range(2))
        compact(archive)
        assert hits(reader, "GATTAC") == hits(archive, "GATTAC")
        assert len(indexes(reader)) > 1 and all(path.is_symlink() for path in indexes(reader))
