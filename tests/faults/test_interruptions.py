"""A kill, a power cut or a full disk at each step of each write."""

import errno
import io
import os
import shutil
import signal
import sqlite3
from contextlib import closing, suppress
from itertools import count
from typing import Any, NamedTuple

import pytest
from sqlalchemy.engine.default import DefaultDialect

from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.cohorts.cohorts import show_cohort
from genodb._app.operations.reading.genomes import remove_genomes, rename_genome
from genodb._app.operations.upkeep.compact import compact
from genodb._app.operations.upkeep.verify import verify
from genodb._app.runtime import container
from genodb._app.store.catalogue import migrate, schema
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.database import Catalogue
from genodb.errors import DiskFullError, NotFoundError
from tests.faults.fault_points import STEPS, fault_points, images_during, unfold
from tests.faults.fault_samples import STRESS, assert_tidy_after_compaction, processes, some, whole_genomes
from tests.operations.archive_samples import (
    OTHER_REFERENCE,
    REFERENCE,
    add,
    add_many,
    add_numbered,
    genome,
    open_archive,
)

BEFORE = {f"g{number}": genome(number) for number in (1, 2, 3)}
NEW = {"a": genome("a"), "b": genome("b")}
OTHERS = {"g1": genome("a"), "g3": genome("b")}  # for one that is packed, and one that is loose
stress_only = pytest.mark.skipif(not STRESS, reason="`make stress` runs it")


def add_two(archive):
    assert not add_many(archive, NEW, "all", references=("ref",)).errors


def add_other_reference(archive):
    add_reference(archive, "other", io.BytesIO(OTHER_REFERENCE))


def remove_two(archive):
    with suppress(NotFoundError):  # when it is repeated
        remove_genomes(archive, ["g1", "g3"])


def rename_one(archive):
    with suppress(NotFoundError):
        rename_genome(archive, "g1", "first")


def replace_two(archive):
    assert not add_many(archive, OTHERS, references=("ref",), replace=True).errors


class Write(NamedTuple):
    work: Any
    after: dict


WRITES = {
    "add": Write(add_two, BEFORE | NEW),
    "add-reference": Write(add_other_reference, BEFORE),
    "remove": Write(remove_two, {"g2": BEFORE["g2"]}),
    "rename": Write(rename_one, {name.replace("g1", "first"): text for name, text in BEFORE.items()}),
    "replace": Write(replace_two, BEFORE | OTHERS),
    "compact": Write(compact, BEFORE),
}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A pack with a removed genome, and a loose blob."""
    with open_archive(folder := tmp_path_factory.mktemp("original")) as archive:
        add_reference(archive, "ref", io.BytesIO(REFERENCE))
        add_numbered(archive, range(3), "all")
        compact(archive)
        add_numbered(archive, [3], "all")
        remove_genomes(archive, ["g0"])
    return folder


def check(folder, write, *, acknowledged=False):
    """The write happened wholly or not at all, can be repeated, and leaves nothing behind."""
    with open_archive(folder) as archive:
        texts = whole_genomes(archive)
        assert texts == write.after or (texts == BEFORE and not acknowledged)
        assert sorted(show_cohort(archive, "all").genomes) == sorted(texts)
        write.work(archive)
        assert_tidy_after_compaction(archive)
        assert whole_genomes(archive) == write.after
    shutil.rmtree(folder)


def record(original, tmp_path, write):
    with open_archive(shutil.copytree(original, tmp_path / "data")) as archive:
        return images_during(archive.folder.root, lambda: write.work(archive))


@pytest.mark.parametrize("name", WRITES)
def test_a_kill_or_a_power_cut_at_any_step_loses_nothing(original, tmp_path, name):
    during, after = record(original, tmp_path, WRITES[name])
    for image in some(during, 4):
        check(unfold(image, tmp_path / "image"), WRITES[name])
    for image in after:
        check(unfold(image, tmp_path / "image"), WRITES[name], acknowledged=True)


@pytest.mark.parametrize("skipped", ["file", "folder"])
def test_a_power_cut_would_expose_a_missing_sync(original, tmp_path, monkeypatch, skipped):
    finish = container.ContainerWriter.finish

    def finish_unsynced(writer, about, durable=True):
        finish(writer, about, durable=False)
        container.sync_folder(writer.path.parent)

    if skipped == "file":
        monkeypatch.setattr(container.ContainerWriter, "finish", finish_unsynced)
    else:
        monkeypatch.setattr(container, "sync_folder", lambda folder: None)
    _, after = record(original, tmp_path, WRITES["add"])
    lost = []
    for number, image in enumerate(after):
        with open_archive(unfold(image, tmp_path / str(number))) as archive:
            lost += [damage.genomes for damage in verify(archive).damaged]
    assert list(NEW) in lost


def test_the_catalogue_syncs_each_commit(original):
    with closing(Catalogue(original / "catalog.sqlite")) as catalogue, catalogue.read() as connection:
        assert connection.value("PRAGMA synchronous") == 3
        assert connection.value("PRAGMA fullfsync") == 1


def die_at(folder, name, point):
    points = count()
    with (
        open_archive(folder) as archive,
        fault_points(lambda *_: next(points) == point and os.kill(os.getpid(), signal.SIGKILL)),
    ):
        WRITES[name].work(archive)


@stress_only
@pytest.mark.parametrize("name", WRITES)
def test_a_process_is_killed_at_each_step(original, tmp_path, name):
    for point in count():
        folder = shutil.copytree(original, tmp_path / "data")
        (process := processes.Process(target=die_at, args=(folder, name, point))).start()
        process.join()
        assert process.exitcode in (0, -signal.SIGKILL)
        check(folder, WRITES[name], acknowledged=process.exitcode == 0)
        if process.exitcode == 0:
            break
    assert point > 0


@pytest.mark.parametrize("name", ["add", "add-reference", "compact"])
def test_a_disk_that_fills_at_any_step_loses_nothing(original, tmp_path, name):
    steps = [step for step in STEPS if step[1] not in ("unlink", "commit")]

    def run(first_failure):
        reached = []

        def reach(*_):
            reached.append(1)
            if len(reached) > first_failure:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        with (
            open_archive(shutil.copytree(original, tmp_path / "data")) as archive,
            fault_points(reach, steps),
        ):
            WRITES[name].work(archive)
        shutil.rmtree(tmp_path / "data")
        return len(reached)

    for point in some(range(run(1000)), 2):
        with pytest.raises(DiskFullError, match="No space left"):
            run(point)
        check(tmp_path / "data", WRITES[name])


def die_between_logging_and_publishing(folder):
    """SQLite syncs a commit to its log, and then tells readers of it through the `-shm` file."""
    archive, published = open_archive(folder), []
    shared = os.open(folder / "catalog.sqlite-shm", os.O_RDWR)

    def reach(name, arguments):
        if name == "commit":
            published.append(os.pread(shared, 96, 0))
        elif published:
            os.pwrite(shared, published[0], 0)
            os.kill(os.getpid(), signal.SIGKILL)

    with fault_points(reach):
        add(archive, "a", genome(0))


def test_a_commit_that_only_a_crash_reveals_keeps_its_blob(original, tmp_path):
    with open_archive(folder := shutil.copytree(original, tmp_path / "data")) as survivor:
        (process := processes.Process(target=die_between_logging_and_publishing, args=(folder,))).start()
        process.join()
        assert (process.exitcode, whole_genomes(survivor)) == (-signal.SIGKILL, BEFORE)
        during, _ = images_during(folder, lambda: add(survivor, "b", genome(1)))
    found = set()
    for number, image in enumerate(during):
        with open_archive(unfold(image, tmp_path / str(number))) as archive:
            found |= whole_genomes(archive).keys()
    assert "a" in found


@pytest.mark.parametrize("start", ["nothing", "the oldest schema"])
def test_an_interrupted_migration_is_taken_up_again(tmp_path, start):
    (folder := tmp_path / "data").mkdir()
    if start != "nothing":
        with closing(sqlite3.connect(folder / "catalog.sqlite")) as connection:
            connection.execute("CREATE TABLE alembic_version (version_num VARCHAR(32) NOT NULL PRIMARY KEY)")
    steps = [*STEPS, (DefaultDialect, "do_execute"), (Connection, "execute")]
    during, after = images_during(folder, lambda: open_archive(folder).close(), steps)
    assert len(during) > 2
    for number, image in enumerate(some(during, 3) + after):
        with open_archive(unfold(image, tmp_path / str(number))) as archive:
            assert migrate.revision(archive.catalogue) == schema.REVISION
            add_reference(archive, "ref", io.BytesIO(REFERENCE))
            add(archive, "a", genome(0), "all")
            assert whole_genomes(archive) == {"a": genome(0)}
