"""A catalogue that is lost, out of date, or has a flipped bit."""

import os
import random
import shutil
import sqlite3
from contextlib import closing

import pytest

import genodb
from genodb._app import cli
from genodb._app.archive.locks import FileClaim
from genodb._app.archive.settings import Settings
from genodb._app.operations.upkeep.backup import backup
from genodb._app.operations.upkeep.recover import recover
from genodb._app.store.catalogue.checking import first_fault
from genodb._app.store.catalogue.copying import _read
from genodb._app.store.catalogue.database import Catalogue
from genodb._app.store.catalogue.migrate import revision
from genodb._app.store.catalogue.schema import TABLES
from genodb.errors import ConflictError, DamagedError, GenodbError
from tests.faults.fault_samples import STRESS
from tests.faults.make_format1 import FOLDER
from tests.operations.archive_samples import (
    COMMON,
    OTHER_BASES,
    OTHER_REFERENCE,
    REFERENCE,
    fasta,
    flip_bit,
    genome,
    open_archive,
    variant,
)

TEXTS = {
    "alpha": genome(0),
    "twin of alpha": genome(0),
    "Côte/1": genome(1).replace(b"chr1", "x|Côte/1|y".encode()),
    "chr1": genome(2),
    "a_b_c": genome(5).replace(b"chr1", b"a/b|c d"),
    "loose": genome(3),
    "other": fasta(plasmid=variant(4, OTHER_BASES)),
}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    with genodb.open(folder := tmp_path_factory.mktemp("original") / "data", create=True) as database:
        database.add_reference("ref", REFERENCE)
        database.add_reference("second", OTHER_REFERENCE)
        for name, text in TEXTS.items():
            if name == "loose":
                database.compact()
            database.add(name, text, pack=False)
        database.set_cohort("chosen", ["alpha", "loose"])
        database.import_metadata(b"genome,country\nalpha,Portugal\nloose,Ghana\n")
        database.create_token(name="reader")
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "data")


def contents(folder):
    with genodb.open(folder) as database:
        assert database.verify().ok
        texts = {one.name: database.fasta(one.name).read() for one in database.genomes()}
        assert {hit.genome for hit in database.search(COMMON)} == {
            n for n in texts if COMMON.encode() in texts[n]
        }
        return texts


def extras(folder):
    with genodb.open(folder) as database:
        cohorts = {one.name: database.cohort(one.name).genomes for one in database.cohorts()}
        countries = {one.name: one.metadata["country"] for one in map(database.genome, TEXTS) if one.metadata}
        return cohorts, countries, [token.name for token in database.tokens()]


EXTRAS = {"chosen": ["alpha", "loose"]}, {"alpha": "Portugal", "loose": "Ghana"}, ["reader"]


def lose(folder):
    for path in folder.glob("catalog.sqlite*"):
        path.unlink()


def run_sql(folder, statement):
    with closing(sqlite3.connect(folder / "catalog.sqlite")) as connection, connection:
        assert connection.execute(statement).rowcount


def test_a_lost_catalogue_is_rebuilt_with_every_name_and_byte(folder, capfd):
    with genodb.open(folder) as database:
        before = [(one.name, one.checksum, one.bases, round(one.matched, 2)) for one in database.genomes()]
    lose(folder)
    shutil.rmtree(folder / "index")
    with pytest.raises(DamagedError, match="genodb recover"):
        genodb.open(folder, create=True)
    cli.build(["upkeep"])(["recover", "--data", str(folder)], standalone_mode=False)
    output, warnings = capfd.readouterr()
    assert output == "references\t2\ngenomes\t7\n"
    assert all(f"{lost} cannot be brought back" in warnings for lost in ("cohorts", "metadata", "tokens"))
    assert not recover(Settings(data=folder)).rebuilt
    with genodb.open(folder) as database:
        assert sorted(
            (one.name, one.checksum, one.bases, round(one.matched, 2)) for one in database.genomes()
        ) == sorted(before)
        assert {one.name for one in database.references()} == {"ref", "second"}
        assert not database.add("alpha", TEXTS["alpha"]).created
        database.compact()
    assert contents(folder) == TEXTS


def test_renamed_replaced_and_twice_stored_genomes(folder, tmp_path):
    with genodb.open(folder) as database:
        database.rename("other", "renamed")
        database.compact()
        database.rename("alpha", "beta")
        undeleted = shutil.copytree(folder / "blobs", tmp_path / "blobs")
        database.compact()  # of one pack, with nothing to do but to take the new name
        shutil.copytree(undeleted, folder / "blobs", dirs_exist_ok=True)
        database.add("chr1", genome(7), replace=True, pack=False)
    lose(folder)
    report = recover(Settings(data=folder))
    assert any("'chr1~2'" in warning for warning in report.warnings) and not report.errors
    expected = TEXTS | {"beta": TEXTS["alpha"], "chr1": genome(7), "chr1~2": TEXTS["chr1"]}
    expected["renamed"] = expected.pop("other")
    assert contents(folder) == expected


def test_what_cannot_be_read_is_named_and_never_collected(folder, tmp_path):
    with open_archive(folder) as archive:
        view = archive.snapshot().blobs[-1]
    reference = folder / "blobs" / view.row.references[0].file
    (folder / "locks" / f"{view.row.file.partition('-')[0]}.claim").touch()  # Its writer was killed.
    lose(folder)
    flip_bit(reference)
    report = recover(Settings(data=folder))
    assert [error.split()[0] for error in report.errors] == [
        f"blobs/{reference.name}",
        f"blobs/{view.row.file}",
    ]
    with genodb.open(folder) as database:
        database.compact()
        database.add_reference("again", OTHER_REFERENCE)
    assert len(recover(Settings(data=folder)).errors) == 1
    assert contents(folder) == TEXTS


def test_an_outdated_catalogue_gains_the_newer_blobs(folder, original):
    with genodb.open(folder) as database:
        database.add("newer", genome(8))
        database.compact()
    shutil.copy(original / "catalog.sqlite", folder)
    assert not recover(Settings(data=folder)).errors
    assert (contents(folder), extras(folder)) == (TEXTS | {"newer": genome(8)}, EXTRAS)


def test_an_outdated_catalogue_costs_no_blob_of_a_writer_that_died(folder, original, monkeypatch):
    release = FileClaim.release
    with genodb.open(folder) as database, monkeypatch.context() as patch:
        patch.setattr(FileClaim, "release", lambda claim, tidy: release(claim, tidy=False))
        database.add("newer", genome(8), pack=False)
    shutil.copy(original / "catalog.sqlite", folder)
    with genodb.open(folder) as database:
        database.compact()
    recover(Settings(data=folder))
    assert contents(folder) == TEXTS | {"newer": genome(8)}


def test_a_program_that_outlives_its_catalogue_deletes_no_blob(folder):
    blobs = set(os.listdir(folder / "blobs"))
    with genodb.open(folder) as database:
        database.stats()
        lose(folder)
        for _ in "before", "after":
            with pytest.raises(GenodbError, match="deleted or replaced"):
                database.compact()
            recover(Settings(data=folder))
    assert blobs <= set(os.listdir(folder / "blobs"))
    assert contents(folder) == TEXTS


def test_recovery_waits_for_no_writer(folder):
    with (
        open_archive(folder) as archive,
        archive.folder.claim(),
        pytest.raises(ConflictError, match="writing"),
    ):
        recover(Settings(data=folder))


def test_blobs_of_the_first_format_are_named_after_their_headers(tmp_path):
    folder = shutil.copytree(FOLDER / "store", tmp_path / "data")
    assert not recover(Settings(data=folder)).errors
    with genodb.open(folder) as database:
        checksums = {one.checksum for one in database.genomes()}
    lose(folder)
    assert any("first headers" in warning for warning in recover(Settings(data=folder)).warnings)
    with genodb.open(folder) as database:
        assert database.verify().ok and checksums <= {one.checksum for one in database.genomes()}


@pytest.mark.parametrize(
    ("statement", "lost"),
    [
        ("UPDATE genome_names SET name = 'alphc' WHERE name = 'alpha'", None),
        ("UPDATE genomes SET member = member + 1 WHERE member = 2", None),
        ("UPDATE blobs SET live = 0 WHERE NOT packed", None),
        ("UPDATE alembic_version SET version_num = '0003'", None),
        ("UPDATE cohorts SET name = 'chosel'", 0),
        ("UPDATE metadata_values SET value = 'Ghane' WHERE value = 'Ghana'", 1),
        ("UPDATE tokens SET scope = 'admin'", 2),
    ],
)
def test_recovery_keeps_every_table_that_is_sound(folder, statement, lost):
    run_sql(folder, statement)
    report = recover(Settings(data=folder))
    assert (report.rebuilt, report.errors, contents(folder)) == (True, [], TEXTS)
    assert extras(folder) == tuple(type(one)() if n == lost else one for n, one in enumerate(EXTRAS))
    assert sum("cannot be brought back" in warning for warning in report.warnings) == (lost is not None)


def test_damaged_metadata_costs_only_its_neighbours(folder):
    with genodb.open(folder) as database:
        database.import_metadata(b"genome,host\nalpha,mink\n")
    run_sql(folder, "UPDATE metadata_values SET value = CAST(x'47e8' AS TEXT) WHERE value = 'Ghana'")
    assert "some metadata cannot be brought back" in " ".join(recover(Settings(data=folder)).warnings)
    with genodb.open(folder) as database:
        assert database.verify().ok and database.genome("alpha").metadata == {"host": "mink"}


def test_a_chosen_reference_still_goes_with_its_genome_after_recovery(tmp_path):
    with genodb.open(tmp_path, create=True) as database:
        database.add("private", genome(0))
        database.add_reference("given", OTHER_REFERENCE)
        assert [one.name for one in database.references()] == ["private", "given"]
    lose(tmp_path)
    recover(Settings(data=tmp_path))
    with genodb.open(tmp_path) as database:
        database.remove(["private"])
        database.compact()
        assert [one.name for one in database.references()] == ["given"]


def test_damage_is_neither_hidden_by_writes_nor_backed_up(folder, tmp_path):
    run_sql(folder, "UPDATE metadata_values SET value = 'Ghane' WHERE value = 'Ghana'")
    with genodb.open(folder) as database:
        database.add("newer", genome(8))
        database.compact()
        (damage,) = database.verify().damaged
        assert damage.file == "catalog.sqlite" and "metadata_values" in damage.detail
    with open_archive(folder) as archive, pytest.raises(DamagedError, match="genodb recover"):
        backup(archive, tmp_path / "backup")


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE genomes SET member = 0 WHERE member = 3",
        "UPDATE genome_names SET genome_id = (SELECT min(id) FROM genomes) WHERE name = 'chr1'",
    ],
)
def test_a_damaged_row_never_gives_another_genome(folder, statement):
    run_sql(folder, statement)
    with genodb.open(folder) as database, pytest.raises(DamagedError, match="catalogue is damaged"):
        database.fasta("chr1").read()


READS = {
    "list": lambda database: list(database.genomes()),
    "show": lambda database: database.genome("loose"),
    "export": lambda database: database.export_metadata().read(),
    "search": lambda database: list(database.search(COMMON)),
    "where": lambda database: list(database.search(COMMON, where=["country=Ghana"])),
    "replace": lambda database: database.add("loose", genome(9), replace=True),
    "tokens": lambda database: database.tokens(),
}


@pytest.mark.parametrize(
    ("statement", "reads"),
    [
        ("UPDATE metadata_values SET value = 'Ghane' WHERE value = 'Ghana'", "show export where replace"),
        ("UPDATE metadata_values SET genome_id = genome_id + 512 WHERE value = 'Ghana'", "show export where"),
        ("UPDATE metadata_values SET column_id = column_id + 512 WHERE value = 'Ghana'", "show export where"),
        ("UPDATE metadata_columns SET name = 'countrx'", "show export"),
        ("UPDATE cohorts SET name = 'chosel'", "list show"),
        ("UPDATE reference_genomes SET name = 'reg' WHERE name = 'ref'", "list show"),
        ("UPDATE blob_references SET blob_id = blob_id + 512", "list show search"),
        ("UPDATE name_pages SET id = id + 2", "list search"),
        ("UPDATE tokens SET scope = 'admin'", "tokens"),
        ("DELETE FROM state", "search"),
    ],
)
def test_a_request_that_reads_a_damaged_row_fails(folder, statement, reads):
    run_sql(folder, statement)
    for read in reads.split():
        with pytest.raises(DamagedError, match="catalogue is damaged"), genodb.open(folder) as database:
            READS[read](database)


def test_a_damaged_membership_is_neither_shown_nor_inherited(folder):
    run_sql(folder, "UPDATE cohort_members SET genome_id = genome_id + 512")
    with genodb.open(folder) as database:
        assert database.genome("loose").cohorts == ["chosen"]
        READS["replace"](database)
        assert database.genome("loose").cohorts == ["chosen"]


def rows_by_every_way(connection):
    """Scans, and look-ups through each key and SQL index."""
    seen = []
    for name, table in TABLES.items():
        seen.append(rows := list(_read(connection, name)))
        for number, column in enumerate(table.columns):
            seen += [connection.rows(f"SELECT * FROM {name} WHERE {column} = ?", row[number]) for row in rows]
    return seen


def test_any_flipped_bit_that_changes_what_is_read_is_found(original, tmp_path):
    whole, path = (original / "catalog.sqlite").read_bytes(), tmp_path / "catalog.sqlite"

    def read(content):
        path.write_bytes(content)
        with closing(Catalogue(path, refusal="no")) as catalogue:
            try:
                if revision(catalogue):
                    with catalogue.read() as connection:
                        return None if first_fault(connection) else rows_by_every_way(connection)
            except GenodbError:
                return None

    right, chance = read(whole), random.Random(0)
    used = [at for at in range(len(whole)) if any(whole[max(at - 1, 0) : at + 1])]
    outcomes = []
    for at in chance.sample(used, 4000 if STRESS else 150):
        seen = read(whole[:at] + bytes([whole[at] ^ 1 << chance.randrange(8)]) + whole[at + 1 :])
        assert seen in (None, right), at
        outcomes.append(seen is None)
    assert right and sum(outcomes) > len(outcomes) / 2
