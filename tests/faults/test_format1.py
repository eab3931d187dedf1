"""Every release opens the store that the first one wrote. If this fails, mend the code, never the store."""

import hashlib
import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from genodb._app.archive.folder import Folder
from genodb._app.index import kmer_table
from genodb._app.operations.cohorts.cohorts import show_cohort
from genodb._app.operations.reading.genomes import remove_genomes, show_genome
from genodb._app.operations.reading.refget import describe_sequence
from genodb._app.operations.upkeep.backup import backup
from genodb._app.operations.upkeep.compact import compact
from genodb._app.operations.upkeep.stats import stats
from genodb._app.operations.upkeep.verify import verify
from genodb._app.store.catalogue import references
from genodb.errors import GenodbError, NewerFormatError
from tests.faults.make_format1 import FOLDER
from tests.faults.mutations import Opened
from tests.operations.archive_samples import blob_of, get, hits, names, open_archive, page
from tests.store.catalogue_samples import (
    assert_first_format_is_kept,
    assert_snapshot_matches_rows,
    first_format,
)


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


def test_the_first_catalogue_keeps_every_row_and_every_digest(store):
    query = "SELECT name, length, md5_key, rest FROM genome_digests JOIN genomes ON id = genome_id"
    with open_archive(store) as archive:
        assert_first_format_is_kept(archive)
        compact(archive)
        for name, length, key, rest in first_format(query):
            found = describe_sequence(archive, (key.to_bytes(4, signed=True) + rest[:12]).hex()).metadata
            assert (found.length, found.trunc512[8:]) == (length, rest[12:].hex())
            assert any(alias.alias.startswith(f"{name}:") for alias in found.aliases)


def test_a_small_references_table_of_kmers_goes(store, monkeypatch):
    with monkeypatch.context() as patch, open_archive(store) as archive:
        patch.setattr(kmer_table, "STORED", 0)  # as in the first release
        archive.files.reference(archive.snapshot().blobs[0].row.references[0].file).kmers  # noqa: B018
        compact(archive)
        assert list(store.glob("index/*.kmers"))
    with open_archive(store) as archive:
        compact(archive)
        assert verify(archive).ok
    assert not list(store.glob("index/*.kmers"))


def run_sql(store, script):
    with closing(sqlite3.connect(store / "catalog.sqlite")) as connection:
        connection.executescript(script)


def test_the_first_format_is_read_and_backed_up_where_nothing_can_be_written(store, tmp_path, monkeypatch):
    expected = json.loads((FOLDER / "expected.json").read_text())
    before = {path: path.read_bytes() for path in store.rglob("*") if path.is_file()}
    monkeypatch.setattr(
        Folder, "why_unwritable", lambda folder: "it is read-only" if folder.root == store else None
    )
    with open_archive(store) as archive:
        assert answers(archive, expected) == expected
        with pytest.raises(GenodbError, match="is read-only"):
            remove_genomes(archive, ["packed/0"])
        backup(archive, tmp_path / "backup")
        assert {path: path.read_bytes() for path in store.rglob("*") if path.is_file()} == before
        run_sql(  # as its owner might, with the first release
            store,
            """UPDATE state SET generation = generation + 1;
            UPDATE genomes SET name = 'other' WHERE name = 'packed/0';
            DELETE FROM cohort_members WHERE genome_id = (SELECT min(id) FROM genomes)""",
        )
        assert names(archive)[0] == "other"
        assert_snapshot_matches_rows(archive, archive.snapshot())
    with open_archive(tmp_path / "backup") as copy:
        assert answers(copy, expected) == expected


@pytest.mark.parametrize("opened", [False, True])
def test_a_backup_in_the_first_format_is_brought_up_to_date(store, tmp_path, opened):
    folder = shutil.copytree(store, tmp_path / "backup")
    (folder / "locks").mkdir()
    (folder / "locks/backup").touch()
    run_sql(folder, f"PRAGMA user_version = {first_format('SELECT generation FROM state')[0][0] + 1}")
    if opened:
        open_archive(folder).close()
    with open_archive(store) as archive:
        remove_genomes(archive, ["packed/0"])
        assert backup(archive, folder).files_copied == 0
        with open_archive(folder) as copy:
            assert names(copy) == names(archive)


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
