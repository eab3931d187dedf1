"""Every release opens the store that the first one wrote. If this fails, mend the code, never the store."""

import hashlib
import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from genodb._app.operations.cohorts.cohorts import show_cohort
from genodb._app.operations.reading.genomes import show_genome
from genodb._app.operations.upkeep.backup import backup
from genodb._app.operations.upkeep.compact import compact
from genodb._app.operations.upkeep.stats import stats
from genodb._app.operations.upkeep.verify import verify
from genodb._app.store.catalogue import references
from genodb.errors import NewerFormatError
from tests.faults.make_format1 import FOLDER
from tests.faults.mutations import Opened
from tests.operations.archive_samples import blob_of, get, hits, names, open_archive, page


@pytest.fixture
def store(tmp_path):
    return shutil.copytree(FOLDER / "store", tmp_path / "data")


def digest(text):
    return hashlib.sha256(text).hexdigest()


def answers(archive, expected):
    details = {name: show_genome(archive, name) for name in names(archive)}
    numbers = {
        (name, sequence.name): number
        for name, detail in details.items()
        for number, sequence in enumerate(detail.sequences)
    }
    with archive.catalogue.read() as connection:
        files = {row.name: row.file for row in references.every(connection)}
    return {
        "references": {name: digest(b"".join(archive.files.reference(files[name]).text())) for name in files},
        "genomes": {name: digest(get(archive, name)) for name in details},
        "cohorts": {name: show_cohort(archive, name).genomes for name in expected["cohorts"]},
        "metadata": {name: details[name].metadata for name in expected["metadata"]},
        "hits": {
            query: sorted([hit[0], numbers[hit[:2]], hit[2], hit[4]] for hit in hits(archive, query))
            for query in expected["hits"]
        },
    }


def test_the_first_format_opens_whole_and_can_be_repacked(store):
    expected = json.loads((FOLDER / "expected.json").read_text())
    with open_archive(store) as archive:
        assert (stats(archive).packs, stats(archive).loose_blobs) == (2, 1)
        assert answers(archive, expected) == expected
        assert verify(archive).ok
        assert not compact(archive).skipped
        assert answers(archive, expected) == expected


def test_a_catalogue_from_a_later_release_is_refused_and_left_alone(store):
    with closing(sqlite3.connect(store / "catalog.sqlite")) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    before = (store / "catalog.sqlite").read_bytes()
    with pytest.raises(NewerFormatError, match="upgrade genodb"):
        open_archive(store)
    assert (store / "catalog.sqlite").read_bytes() == before


@pytest.mark.parametrize("kind", ["reference", "packed/0", "loose/0"])
def test_a_blob_from_a_later_release_is_refused_and_left_alone(store, tmp_path, kind):
    with open_archive(store) as archive:
        first = archive.snapshot().blobs[0].row.references[0].file
        path = archive.folder.blobs / first if kind == "reference" else blob_of(archive, kind)
        opened = Opened(path.read_bytes())
        opened.head = opened.head[:-1] + b"\xff"
        path.write_bytes(opened.sealed())
        for work in (
            lambda: get(archive, "packed/0" if kind == "reference" else kind),
            lambda: page(archive, "ACGTACG", allow_partial=True),
            lambda: verify(archive),
            lambda: compact(archive),
            lambda: backup(archive, tmp_path / "backup"),
        ):
            with pytest.raises(NewerFormatError, match=r"format 255.*upgrade genodb"):
                work()
        assert path.read_bytes() == opened.sealed()
