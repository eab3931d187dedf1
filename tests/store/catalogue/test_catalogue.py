import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from genodb._app.archive.archive import Archive
from genodb._app.archive.settings import Settings, parse_size
from genodb._app.store.catalogue import counters, migrate, schema
from genodb.errors import DamagedError, GenodbError, InvalidInputError, NewerFormatError, NotFoundError
from tests.operations.archive_samples import add, genome, open_archive
from tests.store.catalogue_samples import tables_of


def run_sql(folder, statement):
    with closing(sqlite3.connect(folder / "catalog.sqlite")) as connection, connection:
        return connection.execute(statement).fetchall()


def test_migrations_give_the_schema_that_a_new_archive_gets(tmp_path):
    run_sql(tmp_path, "CREATE TABLE alembic_version (version_num VARCHAR(32) NOT NULL PRIMARY KEY)")
    with open_archive(tmp_path) as migrated, open_archive(tmp_path / "new") as created:
        assert migrate.revision(migrated.catalogue) == schema.REVISION
        with migrated.catalogue.read() as connection, created.catalogue.read() as other:
            assert counters.read(connection) == counters.read(other)
        assert tables_of(migrated.catalogue) == tables_of(created.catalogue)
    shapes = "SELECT name, ncol, wr FROM pragma_table_list ORDER BY name"
    assert run_sql(tmp_path, shapes) == run_sql(tmp_path / "new", shapes)
    assert run_sql(tmp_path, "PRAGMA journal_mode") == [("wal",)]


def test_a_newer_schema_is_refused(tmp_path):
    open_archive(tmp_path).close()
    run_sql(tmp_path, "UPDATE alembic_version SET version_num = '0999'")
    with pytest.raises(NewerFormatError, match=r"0999.*upgrade genodb"):
        open_archive(tmp_path)


def test_reading_commands_create_nothing(tmp_path):
    with pytest.raises(NotFoundError, match="holds no archive"):
        Archive(Settings(data=tmp_path / "typo"), create=False)
    assert not list(tmp_path.iterdir())


def test_blobs_without_a_catalogue_are_not_taken_for_a_new_archive(archive):
    add(archive, "a", genome(0))
    archive.close()
    archive.folder.catalogue.unlink()
    with pytest.raises(DamagedError, match="blobs but no catalogue"):
        open_archive(archive.folder.root)
    assert len(list(archive.folder.blobs.iterdir())) == 2


def test_unusable_locations_are_explained(tmp_path):
    (tmp_path / "catalog.sqlite").write_bytes(b"not a database" * 100)
    with pytest.raises(DamagedError, match="catalogue is damaged"):
        open_archive(tmp_path)
    with pytest.raises(GenodbError, match="cannot use the data folder"):
        open_archive(tmp_path / "catalog.sqlite")
    with pytest.raises(InvalidInputError, match="GENODB_DATABASE_URL"):
        open_archive(tmp_path, database_url="nonsense")


def test_writing_imports_neither_sqlalchemy_nor_pydantic(tmp_path):
    script = (
        "import sys, pathlib, genodb._app.operations.adding.genomes;"
        "import genodb._app.operations.upkeep.compact as c, genodb._app.archive.settings as s;"
        "c.compact(c.Archive(s.Settings(data=pathlib.Path(sys.argv[1]))));"
        "print(sorted({'alembic', 'pydantic', 'sqlalchemy'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True) == "[]\n"


def test_settings_come_from_the_environment_unless_overridden(monkeypatch, tmp_path):
    for name, value in {
        "DATA": "there",
        "AUTO_COMPACT": "Off",
        "MEMORY": "12M",
        "QUIET_SECONDS": "0.5",
    }.items():
        monkeypatch.setenv(f"GENODB_{name}", value)
    expected = Settings(data=tmp_path, auto_compact=False, memory=12 << 20, quiet_seconds=0.5)
    assert Settings.from_environment(data=tmp_path, memory=None) == expected
    assert [parse_size(text) for text in ("4096", "1.5GiB", "2 kb")] == [4096, 3 << 29, 2048]


@pytest.mark.parametrize(
    ("name", "value"), [("MEMORY", "0"), ("SEARCH_SECONDS", "-1"), ("AUTO_COMPACT", "2")]
)
def test_a_bad_setting_is_named(monkeypatch, name, value):
    monkeypatch.setenv(f"GENODB_{name}", value)
    with pytest.raises(InvalidInputError, match=f"GENODB_{name}: '{value}'"):
        Settings.from_environment()
