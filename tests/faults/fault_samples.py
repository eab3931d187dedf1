"""What the fault tests share."""

import multiprocessing
import os
import random

from genodb._app.operations.upkeep.compact import compact
from genodb._app.operations.upkeep.verify import verify
from genodb._app.store.catalogue import blobs
from tests.operations.archive_samples import get, hits, names, scan

STRESS = bool(os.environ.get("GENODB_TEST_STRESS"))  # `make stress` sets it

# Children fork from a process that has done the imports, which would otherwise take most of the time.
processes = multiprocessing.get_context("forkserver")
processes.set_forkserver_preload(
    [
        "pytest",
        *(
            f"genodb._app.operations.{name}"
            for name in ("adding.genomes", "upkeep.compact", "searching.search")
        ),
    ]
)


def some(cases, number):
    """All of them under stress."""
    return list(cases) if STRESS else random.Random(0).sample(cases, min(number, len(cases)))


def whole_genomes(archive):
    """Each genome's text, after checking that `verify` and a search agree with it."""
    assert verify(archive).damaged == []
    texts = {name: get(archive, name) for name in names(archive)}
    assert hits(archive, "ACGTA") == scan(texts, "ACGTA")
    return texts


def assert_tidy_after_compaction(archive):
    assert compact(archive).skipped == []
    with archive.catalogue.read() as connection:
        listed = blobs.files_in_use(connection)
    folder = archive.folder
    assert set(os.listdir(folder.blobs)) == listed
    assert {name.partition(".")[0] for name in os.listdir(folder.index)} <= listed
    assert [*folder.root.rglob("*.partial"), *folder.locks.glob("*.claim")] == []
