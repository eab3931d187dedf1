"""A pytest plugin that puts the catalogue of each data folder on PostgreSQL, whoever opens it."""

import hashlib
import os
import subprocess
from dataclasses import replace
from functools import cache, partial
from multiprocessing.process import BaseProcess
from pathlib import Path

import pytest

from genodb._app.archive.archive import Archive
from tests.cluster.postgres_server import running_postgres

# They read, copy or spoil catalog.sqlite itself.
ABOUT_SQLITE = {
    "test_migrations_give_the_schema_that_a_new_archive_gets",
    "test_a_newer_schema_is_refused",
    "test_a_token_is_stored_hashed_and_named_once",
    "test_an_outdated_catalogue_costs_no_blob",
    "test_blobs_without_a_catalogue_are_not_taken_for_a_new_archive",
    "test_damage_names_only_its_own_genomes",
    "test_unusable_locations_are_explained",
}


def pytest_collection_modifyitems(items):
    for item in items:
        if item.originalname in ABOUT_SQLITE:
            item.add_marker(pytest.mark.skip("about SQLite's file"))


@pytest.fixture(scope="session", autouse=True)
def catalogues_on_postgres():
    with running_postgres() as postgres, pytest.MonkeyPatch.context() as patch:
        redirect(postgres, patch)
        yield


def redirect(postgres, patch):
    open_archive, start_command, start_child = Archive.__init__, subprocess.Popen.__init__, BaseProcess.start

    @cache
    def url_for(folder):
        return postgres.url_of_schema("folder_" + hashlib.md5(bytes(folder)).hexdigest())

    def open_there(self, settings, **options):
        url = settings.database_url or url_for(settings.data.absolute())
        open_archive(self, replace(settings, database_url=url), **options)

    def start_command_there(self, command, *arguments, **options):
        words = list(map(str, command))
        variables = options.get("env") or os.environ
        folder = words[words.index("--data") + 1] if "--data" in words else variables.get("GENODB_DATA")
        if folder:
            options["env"] = {"GENODB_DATABASE_URL": url_for(Path(folder).absolute()), **variables}
        start_command(self, command, *arguments, **options)

    def start_child_there(self):
        self._target = partial(run_child, postgres, self._target)
        start_child(self)

    patch.setattr(Archive, "__init__", open_there)
    patch.setattr(subprocess.Popen, "__init__", start_command_there)
    patch.setattr(BaseProcess, "start", start_child_there)


def run_child(postgres, target, *arguments):
    redirect(postgres, pytest.MonkeyPatch())
    target(*arguments)


@pytest.fixture(autouse=True)
def no_sqlite(tmp_path):
    yield
    assert not (tmp_path / "data/catalog.sqlite").exists(), "this test escaped to SQLite"
