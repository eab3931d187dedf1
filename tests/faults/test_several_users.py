"""One folder, shared by real users with their own umasks, and by the machines of a cluster."""

import errno
import fcntl
import os
import resource
import shutil
import sqlite3
import stat
import tempfile
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

import genodb
from genodb._app.runtime import disks, files, parallel
from genodb._app.runtime.disks import Disk, disk_of
from genodb._app.store.catalogue import sqlite
from genodb.errors import GenodbError
from tests.faults.fault_samples import processes
from tests.operations.archive_samples import COMMON, REFERENCE, genome

LAB, ANN, BOB = 61000, 61001, 61002


def start(folder):
    with genodb.open(folder, create=True) as database:
        database.add_reference("ref", REFERENCE)
    return write(folder, 0)


def write(folder, number):
    """Makes every kind of file, and gives the names."""
    with genodb.open(folder) as database:
        database.add(f"g{number}", genome(number))
        database.create_token(name=f"t{number}")
        shutil.rmtree(folder / "index")
        database.compact()
        assert database.verify().ok
    return read(folder)


def read(folder):
    with genodb.open(folder) as database:
        return sorted(hit.genome for hit in database.search(COMMON))


def changes(database):
    yield lambda: database.set_cohort("mine", ["g0"])
    yield lambda: database.import_metadata(b"genome,a\ng0,1\n")
    yield lambda: database.create_token()
    yield lambda: (database.rename("g0", "mine"), database.rename("mine", "g0"))
    yield lambda: database.remove(["g0"])


def try_to_change(folder, url=""):
    os.environ["GENODB_DATABASE_URL"] = url
    with genodb.open(folder) as database:
        for change in changes(database):
            with pytest.raises(GenodbError, match=r"cannot write .* chmod -R g\+rwX"):
                change()
        return read(folder)


def become(user, groups, url):
    os.environ["GENODB_DATABASE_URL"] = url
    with tempfile.TemporaryDirectory() as folder:  # to import all now: Python may lie where only root reads
        start(Path(folder))
        with genodb.open(folder) as database:
            for change in changes(database):
                change()
    os.setgroups(groups)
    os.setgid(user)
    os.setuid(user)
    os.umask(0o077)


@contextmanager
def logged_in(user, *groups, url=""):
    if os.geteuid() != 0:
        pytest.skip("only root can act as other users")
    with ProcessPoolExecutor(1, processes, become, (user, groups, url)) as pool:
        yield pool


@pytest.fixture(scope="module")
def users():
    with logged_in(ANN, LAB) as ann, logged_in(BOB, LAB) as bob:
        yield ann, bob


@contextmanager
def lab_folder(mode):
    with tempfile.TemporaryDirectory(dir="/tmp") as name:  # pytest's own are private
        os.chown(name, ANN, LAB)
        os.chmod(name, mode)
        yield Path(name)


def permissions(folder):
    return {(stat.filemode(one.st_mode), one.st_gid) for one in map(Path.stat, folder.rglob("*"))}


@pytest.mark.parametrize(("mode", "shown"), [(0o2770, "drwxrws---"), (0o770, "drwxrwx---")])
def test_new_files_follow_the_folder_whatever_the_umask(users, mode, shown):
    ann, bob = users
    with lab_folder(mode) as folder:
        ann.submit(start, folder).result()
        bob.submit(hold_open, folder).result()
        assert ann.submit(write, folder, 1).result() == ["g0", "g1"]
        assert permissions(folder) == {(shown, LAB), ("-rw-rw----", LAB)}
        bob.submit(hold_open, None).result()
        assert bob.submit(write, folder, 2).result() == ["g0", "g1", "g2"]


_held = []


def hold_open(folder):
    """As a server does."""
    if folder:
        _held.append(genodb.open(folder))
    else:
        _held.pop().close()


def test_root_leaves_a_private_folder_to_its_owner(users):
    with lab_folder(0o700) as folder:
        start(folder)
        assert users[0].submit(write, folder, 1).result() == ["g0", "g1"]
        assert permissions(folder) == {("drwx------", LAB), ("-rw-------", LAB)}


def write_without_threads(folder):
    soft, hard = resource.getrlimit(resource.RLIMIT_NPROC)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GENODB_THREADS", "4")
        patch.setattr(parallel, "SMALL_GENOME", 0)
        resource.setrlimit(resource.RLIMIT_NPROC, (1, hard))
        try:
            with pytest.raises(RuntimeError, match="can't start"):
                threading.Thread(target=int).start()
            return write(folder, 1)
        finally:
            resource.setrlimit(resource.RLIMIT_NPROC, (soft, hard))


def test_a_user_who_may_start_no_thread_can_work(users):
    with lab_folder(0o700) as folder:
        users[0].submit(start, folder).result()
        assert users[0].submit(write_without_threads, folder).result() == ["g0", "g1"]


def change_often(folder, times):
    try:
        for number in range(times):
            with genodb.open(folder) as database:
                database.set_cohort(f"c{number}", ["g0"])
    finally:
        (folder / "done").touch()


def serve_until_done(folder):
    with genodb.open(folder) as database:
        while not (folder / "done").exists():
            assert database.search(COMMON).total == 1
        return len(list(database.cohorts()))


def test_a_reader_never_locks_the_owner_out(users):
    ann, bob = users
    with lab_folder(0o2775) as folder:
        ann.submit(start, folder).result()
        (folder / "catalog.sqlite").chmod(0o644)  # as the first release made it
        assert bob.submit(try_to_change, folder).result() == ["g0"]
        serving = bob.submit(serve_until_done, folder)
        ann.submit(change_often, folder, 30).result()
        assert serving.result() == 30
        assert {path.stat().st_uid for path in folder.rglob("*")} == {ANN}


@pytest.fixture
def mount(tmp_path, monkeypatch):
    """Has the system describe `tmp_path`/shared disk as this kind of file system."""
    monkeypatch.setattr(disks, "MOUNTS", tmp_path / "mountinfo")

    def describe(kind, options="rw"):
        place = rf"{tmp_path.resolve()}/shared\040disk"
        disks.MOUNTS.write_text(
            f"1 0 8:1 / / rw - ext4 /dev/sda1 rw\n2 1 0:5 / {place} rw - autofs auto rw\n"
            f"3 2 0:9 /home {place} rw,relatime shared:1 - {kind} server:/home {options}\n"
        )
        return tmp_path / "shared disk" / "data"

    return describe


@pytest.mark.parametrize(
    ("kind", "options", "disk"),
    [
        ("nfs4", "rw,vers=4.2,hard,local_lock=none", Disk.SHARED),
        ("nfs", "rw,vers=3,nolock,local_lock=all", Disk.LOCKLESS),
        ("nfs", "rw,local_lock=flock", Disk.LOCKLESS),
        ("lustre", "rw,flock,lazystatfs", Disk.SHARED),
        ("lustre", "rw,localflock", Disk.LOCKLESS),
        ("gpfs", "rw", Disk.SHARED),
        ("fuse.sshfs", "rw,user_id=0", Disk.LOCKLESS),
        ("xfs", "rw", Disk.LOCAL),
    ],
)
def test_disks_are_told_apart(mount, tmp_path, monkeypatch, kind, options, disk):
    (tmp_path / "link").symlink_to(mount(kind, options))
    assert (disk_of(tmp_path / "link"), disk_of(tmp_path / "shared disks")) == (disk, Disk.LOCAL)
    monkeypatch.setenv("GENODB_DISK", "local")
    assert disk_of(tmp_path / "link") is Disk.LOCAL


def journal_mode(folder):
    with closing(sqlite3.connect(folder / "catalog.sqlite")) as connection:
        return connection.execute("PRAGMA journal_mode").fetchone()[0]


def test_a_shared_disk_never_has_a_log(mount, monkeypatch):
    monkeypatch.setattr(sqlite, "_PAUSES", (0.001,))
    start(folder := mount("ext4"))
    with genodb.open(folder) as on_the_file_server:
        on_the_file_server.add("only in the log", genome(5), pack=False)
        mount("nfs4")
        assert read(folder) == ["g0", "only in the log"]
        with pytest.raises(GenodbError, match="stop that program"):
            write(folder, 1)
        on_the_file_server.remove(["only in the log"])
    monkeypatch.undo()
    monkeypatch.setenv("GENODB_DISK", "shared")
    with ThreadPoolExecutor(4) as jobs:
        readers = [jobs.submit(read, folder) for _ in range(12)]
        assert all(reader.result() == ["g0"] for reader in readers)
    assert write(folder, 1) == ["g0", "g1"]
    monkeypatch.delenv("GENODB_DISK")
    assert (write(folder, 2), journal_mode(folder)) == (["g0", "g1", "g2"], "delete")


def test_a_disk_without_shared_locks_is_only_read(mount):
    start(folder := mount("lustre", "rw,flock"))
    assert journal_mode(folder) == "delete"
    mount("lustre", "rw,localflock")
    assert read(folder) == ["g0"]
    for change in (lambda: write(folder, 1), lambda: start(folder.with_name("new"))):
        with pytest.raises(GenodbError, match="Lustre with flock"):
            change()


@pytest.mark.parametrize(("failure", "calls"), [(0, [51]), (errno.ENOTSUP, [51, "fsync"]), (errno.EIO, None)])
def test_macos_syncs_through_the_drives_cache(monkeypatch, failure, calls):
    made = []

    def control(descriptor, command):
        made.append(command)
        if failure:
            raise OSError(failure, "")

    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda _: made.append("fsync"))
    if calls is None:
        with pytest.raises(OSError, match=str(failure)):
            files.sync(3)
    else:
        files.sync(3)
        assert made == calls


@pytest.mark.parametrize(("code", "limit"), [(errno.EMFILE, "ulimit -n"), (errno.ENOMEM, "ulimit -v")])
def test_an_index_that_meets_a_jobs_limit_names_that_limit(tmp_path, monkeypatch, code, limit):
    def refuse(*_, **__):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("genodb._app.index.parts.write_suffix_tree", refuse)
    with genodb.open(tmp_path, create=True) as database, pytest.raises(GenodbError, match=limit):
        database.add_reference("ref", REFERENCE)
