"""What is special to PostgreSQL. on_postgres.py runs the other tests there."""

import io
import json
import secrets
import shutil
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic import command
from alembic.config import Config

from genodb import Client
from genodb._app.archive.folder import Folder
from genodb._app.archive.pairing import pair
from genodb._app.archive.settings import Settings
from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.upkeep import move_catalogue as moving
from genodb._app.operations.upkeep.backup import backup
from genodb._app.operations.upkeep.compact import compact
from genodb._app.operations.upkeep.recover import recover
from genodb._app.operations.upkeep.verify import verify
from genodb._app.store.catalogue import counters, genomes, migrate, schema
from genodb._app.store.catalogue.database import Catalogue
from genodb._folder import LocalDatabase
from genodb.errors import ConflictError, DamagedError, GenodbError, InvalidInputError, NewerFormatError
from tests.api import serving
from tests.cluster.postgres_server import running_postgres
from tests.faults.make_format1 import FOLDER
from tests.faults.test_several_users import BOB, LAB, lab_folder, logged_in, try_to_change
from tests.helpers import wait_for
from tests.operations.adding.test_no_reference import species
from tests.operations.archive_samples import (
    COMMON,
    REFERENCE,
    add,
    add_numbered,
    genome,
    get,
    hits,
    names,
    open_archive,
    scan,
)
from tests.store.catalogue_samples import assert_first_format_is_kept, every_row, first_format, tables_of


@pytest.fixture(scope="module")
def postgres():
    with running_postgres() as server:
        yield server


@pytest.fixture
def new_url(postgres):
    return lambda: postgres.url_of_schema(f"test_{secrets.token_hex(8)}")


def started(folder, url=None):
    archive = open_archive(folder, database_url=url)
    add_reference(archive, "ref", io.BytesIO(REFERENCE))
    return archive


def move(folder, url):
    return moving.move_catalogue(Settings(data=folder, database_url=url))


def test_the_migrations_give_the_same_tables_and_text_sorts_by_code_point(postgres, new_url, tmp_path):
    with open_archive(tmp_path, database_url=new_url()) as new, closing(Catalogue(new_url())) as catalogue:
        with catalogue.write() as connection:
            connection.execute("CREATE TABLE alembic_version (version_num VARCHAR(32) PRIMARY KEY)")
        migrate.upgrade(catalogue)
        assert migrate.revision(catalogue) == schema.REVISION
        assert tables_of(catalogue) == tables_of(new.catalogue)
    collations = """SELECT DISTINCT collation_name FROM information_schema.columns
        WHERE table_schema LIKE 'test%' AND data_type = 'text' AND table_name != 'data_folder'"""
    assert postgres.run(collations) == [("C",)]


@pytest.mark.parametrize("read_only", [False, True])
def test_the_first_format_is_migrated_there_too(new_url, tmp_path, monkeypatch, read_only):
    shutil.copytree(FOLDER / "store/blobs", tmp_path / "blobs")
    with closing(Catalogue(url := new_url())) as catalogue:
        with catalogue.backend.engine() as engine, engine.begin() as connection:
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", "genodb._migrations:.")
            command.upgrade(config, "0001")
        with catalogue.write() as connection:
            connection.execute("DELETE FROM state")
            for table in filter(connection.column(catalogue.backend.TABLES).count, schema.TABLES):
                columns = [row[1] for row in first_format(f"PRAGMA table_info({table})")]
                rows = first_format(f"SELECT * FROM {table}")
                rows = [(*row[:2], bool(row[2]), *row[3:]) for row in rows] if table == "blobs" else rows
                connection.insert(table, columns, rows)
            pair(Folder(tmp_path), connection)
    monkeypatch.setattr(Folder, "why_unwritable", lambda _: "it is read-only" if read_only else None)
    with open_archive(tmp_path, database_url=url) as archive:
        assert_first_format_is_kept(archive)
        expected = json.loads((FOLDER / "expected.json").read_text())
        assert len(hits(archive, "GATTAC")) == len(expected["hits"]["GATTAC"])


def test_names_compare_as_on_sqlite(new_url, tmp_path):
    odd = ["a", "B", "b", "_c", "é", "e\u0301", "a b", "A", "10", "9", "\U0001f9ec", "\uffee"]
    for folder, url in [("sqlite", None), ("postgres", new_url())]:
        with started(tmp_path / folder, url) as archive:
            for name in odd:
                add(archive, name, genome(0))
            assert names(archive) == odd
            with archive.catalogue.read() as connection:
                assert genomes.names_near(connection, "!", 20) == sorted(odd)


def test_references_are_chosen_and_dropped_there_too(new_url, tmp_path):
    texts = species("a", 1) | species("b", 2)
    with LocalDatabase(Settings(data=tmp_path, database_url=new_url()), create=True) as db:
        for name, text in texts.items():
            db.add(name, text, pack=False)
        assert [one.references[0][0] for one in db.genomes()] == ["a", "b", "b"]
        assert {name: db.fasta(name).read() for name in texts} == texts
        db.remove("a0")
        assert [one.name[0] for one in db.references()] == ["b"]


def test_a_newer_schema_is_refused_there_too(new_url, tmp_path):
    with open_archive(tmp_path, database_url=(url := new_url())) as archive, archive.catalogue.write() as sql:
        assert sql.value("SHOW synchronous_commit") == "on"
        sql.execute("UPDATE alembic_version SET version_num = '0999'")
    with pytest.raises(NewerFormatError, match="upgrade genodb"):
        open_archive(tmp_path, database_url=url)


def test_no_message_shows_the_password(postgres, tmp_path):
    here = f"?host={postgres.folder}"
    postgres.run("CREATE DATABASE latin TEMPLATE template0 ENCODING 'LATIN1'")
    for url, cause in {
        postgres.url(password="wrong-s3cret"): "password authentication failed",
        postgres.url("absent"): '"absent" does not exist',
        postgres.url("latin"): "ENCODING 'UTF8'",
        postgres.url() + "/nowhere": "No such file",
        postgres.url() + "&colour=red": "colour",
        postgres.url().replace("postgresql", "mysql"): "is not like",
        f"postgresql://genodb:a@s3cret@/postgres{here}": "%40",
        f"postgresql://genodb:s3cret/postgres{here}": "is not like",
        "password=s3cret": "is not like",
    }.items():
        with pytest.raises(GenodbError, match=cause) as caught:
            open_archive(tmp_path, database_url=url)
        assert "s3cret" not in f"{caught.value} {caught.value.__cause__} {Settings(database_url=url)}"


def test_an_absent_driver_is_named(new_url, tmp_path, monkeypatch):
    url = new_url()
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(InvalidInputError, match=r"genodb\[postgres\]"):
        open_archive(tmp_path, database_url=url)


def test_a_folder_opens_only_with_its_own_catalogue(new_url, tmp_path):
    first, second = new_url(), new_url()
    for folder, url in [("first", first), ("second", second), ("sqlite", None)]:
        started(tmp_path / folder, url).close()
    for folder, url, cause in [
        ("first", None, "is on PostgreSQL"),
        ("first", new_url(), "is on PostgreSQL"),
        ("first", second, "another data folder"),
        ("unmounted", first, "another data folder"),
        ("sqlite", first, "move-catalogue"),
        ("sqlite", new_url(), "move-catalogue"),
    ]:
        with pytest.raises(ConflictError, match=cause):
            open_archive(tmp_path / folder, database_url=url)


def test_many_may_start_one_archive_at_once(new_url, tmp_path):
    url = new_url()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: started(tmp_path, url).close(), range(4)))


def test_a_writer_waits_for_the_one_before_it_and_readers_do_not(postgres, new_url, tmp_path):
    url = new_url()
    with started(tmp_path, url) as slow, open_archive(tmp_path, database_url=url) as other:
        with slow.catalogue.write() as connection:
            (earlier,) = counters.allocate_ids(connection, 1)
            thread = threading.Thread(target=add, args=(other, "later", genome(0)))
            thread.start()
            wait_for(
                lambda: postgres.run("SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND NOT granted")
            )
            assert names(other) == []
        thread.join()
        assert slow.snapshot().ids.tolist() > [earlier]


def test_lost_connections_are_replaced(postgres, new_url, tmp_path):
    with started(tmp_path, new_url()) as archive:
        texts = add_numbered(archive, range(2))
        ending = (
            "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE application_name = 'genodb'"
        )
        assert postgres.run(ending)
        assert hits(archive, COMMON) == scan(texts, COMMON)


def test_two_servers_share_a_catalogue_and_a_folder(new_url, tmp_path):
    variables = {
        "GENODB_DATABASE_URL": new_url(),
        "GENODB_AUTO_COMPACT": "true",
        "GENODB_QUIET_SECONDS": "0.05",
    }
    for name in ("one", "two", "shared"):
        (tmp_path / name).mkdir()
    for name in ("one", "two"):
        (tmp_path / name / "data").symlink_to(tmp_path / "shared")
    with (
        serving.serving(tmp_path / "one", **variables) as one,
        serving.serving(tmp_path / "two", **variables) as two,
        Client(one.url) as first,
        Client(two.url) as second,
    ):
        first.add_reference("ref", REFERENCE)

        def work(number):
            writer, reader = (first, second) if number % 2 else (second, first)
            writer.add(name := f"g{number}", genome(number), cohorts="all")
            assert name in {hit.genome for hit in reader.search(COMMON, cohorts="all")}
            if number % 3 == 0:
                reader.remove([name])
                assert name not in {hit.genome for hit in writer.search(COMMON)}

        with ThreadPoolExecutor(4) as pool:
            list(pool.map(work, range(24)))
        first.compact()
        assert second.verify().ok
    with open_archive(tmp_path / "shared", database_url=variables["GENODB_DATABASE_URL"]) as archive:
        kept = {f"g{number}": genome(number) for number in range(24) if number % 3}
        assert {name: get(archive, name) for name in names(archive)} == kept


def test_a_backup_needs_no_database(new_url, tmp_path):
    with started(tmp_path / "data", new_url()) as archive:
        for numbers in ([0, 1], [2]):
            add_numbered(archive, numbers, "all")
            backup(archive, tmp_path / "copy")
        with open_archive(tmp_path / "copy") as copy:
            assert every_row(copy) == every_row(archive)
            assert get(copy, "g2") == genome(2)


def fill_empty_tables(archive):
    """So that a table added later is moved in this test too."""
    samples = {"TEXT": "é'%", "BLOB": b"\0\xff", "BOOLEAN": True}
    with archive.catalogue.write() as connection:
        for name, table in schema.TABLES.items():
            if not connection.value(f"SELECT count(*) FROM {name}"):
                row = [
                    connection.value(f"SELECT id FROM {words[words.index('REFERENCES') + 1]}")
                    if "REFERENCES" in words
                    else samples.get(words[0], 1 << 30)
                    for words in map(str.split, table.columns.values())
                ]
                connection.insert(name, list(table.columns), [row])


def test_moving_keeps_every_row_and_ends_the_old_catalogue(new_url, tmp_path):
    url = new_url()
    with started(tmp_path) as left_running:
        texts = add_numbered(left_running, range(3), "packed")
        compact(left_running)
        texts |= add_numbered(left_running, range(3, 5), "loose")
        fill_empty_tables(left_running)
        before = every_row(left_running)
        done = serving.genodb("move-catalogue", "--data", tmp_path, GENODB_DATABASE_URL=url)
        assert set(done.stdout.decode().splitlines()) == {f"{name}\t{len(before[name])}" for name in before}
        with pytest.raises(GenodbError, match="moved"):
            add(left_running, "lost", genome(9))
        with pytest.raises(GenodbError, match="moved"):
            hits(left_running, COMMON)
    with pytest.raises(ConflictError, match="set GENODB_DATABASE_URL"):
        open_archive(tmp_path)
    with pytest.raises(ConflictError, match="on PostgreSQL"):
        move(tmp_path, new_url())
    with open_archive(tmp_path, database_url=url) as archive:
        assert every_row(archive) == before
        texts |= add_numbered(archive, [5], "loose")
        assert hits(archive, COMMON) == scan(texts, COMMON)


def test_a_move_that_fails_changes_nothing(new_url, tmp_path, monkeypatch):
    taken, url = new_url(), new_url()
    started(tmp_path / "other", taken).close()
    with started(folder := tmp_path / "data") as archive:
        add_numbered(archive, range(2))
        before = every_row(archive)
    with pytest.raises(ConflictError, match="not empty"):
        move(folder, taken)
    with pytest.raises(InvalidInputError, match="GENODB_DATABASE_URL"):
        move(folder, None)
    with monkeypatch.context() as patch:
        copy, spoil = moving.copy_rows, "UPDATE genomes SET bases = 1"
        patch.setattr(moving, "copy_rows", lambda old, new: (copy(old, new), new.execute(spoil)))
        with pytest.raises(DamagedError, match="genomes differs"):
            move(folder, url)
    with open_archive(folder) as archive:
        assert every_row(archive) == before
    assert move(folder, url)["genomes"] == 2


def test_a_move_that_stops_between_its_commits_says_how_to_go_on(new_url, tmp_path, monkeypatch):
    started(tmp_path).close()
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(migrate, "drop", lambda _: sys.exit())
        move(tmp_path, url := new_url())
    for either in (None, url):
        with pytest.raises(ConflictError, match=r"interrupted, delete catalog\.postgres"):
            open_archive(tmp_path, database_url=either)
    (tmp_path / "catalog.postgres").unlink()
    assert move(tmp_path, new_url())["reference_genomes"] == 1
    with pytest.raises(ConflictError, match="another data folder"):
        open_archive(tmp_path, database_url=url)


def test_a_lost_or_damaged_database_is_recovered(new_url, tmp_path):
    with started(tmp_path, lost := new_url()) as archive:
        texts = add_numbered(archive, range(3))
    settings = Settings(data=tmp_path, database_url=new_url())
    assert recover(settings).genomes == 3
    with pytest.raises(ConflictError, match="another data folder"):
        open_archive(tmp_path, database_url=lost)
    with open_archive(tmp_path, database_url=settings.database_url) as archive:
        add(archive, "g1", texts["g1"], "kept")
        with archive.catalogue.write() as connection:
            connection.execute("UPDATE genome_names SET name = 'g5' WHERE name = 'g1'")
        assert not verify(archive).ok
        assert recover(settings).warnings == []
        assert verify(archive).ok and list(archive.snapshot().cohorts) == ["kept"]
        assert {name: get(archive, name) for name in names(archive)} == texts


def test_a_user_who_cannot_write_the_folder_changes_nothing(postgres, new_url):
    postgres.folder.chmod(0o711)  # for its socket
    with lab_folder(0o2750) as folder, started(folder, url := new_url()) as archive:
        add(archive, "g0", genome(0))
        with logged_in(BOB, LAB, url=new_url()) as bob:
            assert bob.submit(try_to_change, folder, url).result() == ["g0"]
