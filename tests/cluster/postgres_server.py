"""A PostgreSQL cluster of the tests' own, in a temporary folder, reached only through a socket there."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg

from tests.helpers import wait_for

PASSWORD = "s3cret/w@rd"
WRITTEN_PASSWORD = "s3cret/w%40rd"


class Postgres:
    def __init__(self, folder, command=(), options=None):
        self.folder, self._command, self._options = folder, command, options

    def __reduce__(self):
        return Postgres, (self.folder,)

    def start(self):
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(self._command, stderr=log, **self._options)
        wait_for(lambda: self.process.poll() is not None or self.is_up())
        assert self.process.poll() is None, (self.folder / "log").read_text()

    def kill(self):
        """All of its processes end at once, and the next start recovers from the log."""
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait(60)

    def url(self, database="postgres", password=WRITTEN_PASSWORD):
        return f"postgresql://genodb:{password}@/{database}?host={self.folder}"

    def connect(self, database="postgres"):
        return psycopg.connect(
            host=str(self.folder), user="genodb", password=PASSWORD, dbname=database, autocommit=True
        )

    def run(self, statement, database="postgres"):
        with self.connect(database) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def url_of_schema(self, name):
        """As good as a new database, and much quicker to make."""
        self.run(f"CREATE SCHEMA IF NOT EXISTS {name}")
        return f"{self.url()}&options=-csearch_path%3D{name}"

    def is_up(self):
        try:
            return self.run("SELECT 1")
        except psycopg.OperationalError:
            return False


@contextmanager
def running_postgres():
    """Its defaults are all unlike SQLite: a language's collation, serializable and unsynced commits."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    assert found, "install PostgreSQL, or put initdb on PATH"
    programs = Path(found).resolve().parent
    with tempfile.TemporaryDirectory(prefix="genodb-pg-") as name:
        folder, options = Path(name), {"cwd": name}
        (folder / "password").write_text(PASSWORD)
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            shutil.chown(folder, "nobody")
            shutil.chown(folder / "password", "nobody")
            options |= {"user": "nobody", "group": "nogroup", "extra_groups": []}
        create = "-D data -N -U genodb -A scram-sha-256 --pwfile password -E UTF8 --locale C"
        create += " --locale-provider icu --icu-locale en"
        subprocess.run([programs / "initdb", *create.split()], check=True, stdout=subprocess.PIPE, **options)
        serve = "-D data -F -c listen_addresses= -c synchronous_commit=off -c autovacuum=off -c jit=off"
        serve += " -c default_transaction_isolation=serializable"
        server = Postgres(folder, [programs / "postgres", *serve.split(), "-k", name], options)
        try:
            server.start()
            yield server
        finally:
            server.process.send_signal(signal.SIGINT)
            server.process.wait(60)
