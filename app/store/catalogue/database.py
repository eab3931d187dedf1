"""Connections and transactions."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from pathlib import Path
from typing import TYPE_CHECKING, Self

from genodb._app.runtime.disks import Disk
from genodb._app.runtime.mappings import require_uncut
from genodb._app.store.catalogue.coding import damaged
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.sqlite import SqliteFile
from genodb._app.store.catalogue.visibility import Limit
from genodb.errors import GenodbError

if TYPE_CHECKING:
    from genodb._app.store.catalogue.postgres import Postgres

BUSY_SECONDS = 120


class Catalogue:
    """`location` is a SQLite file, or a PostgreSQL URL."""

    def __init__(self, location: Path | str, *, refusal: str | None = None, disk: Disk | None = None) -> None:
        self.backend: SqliteFile | Postgres
        if isinstance(location, str):
            from genodb._app.store.catalogue import postgres

            self.backend = postgres.Postgres(location, BUSY_SECONDS)
        else:
            self.backend = SqliteFile(location, BUSY_SECONDS, refusal is not None, disk)
        # Why nothing may be written. PostgreSQL itself would let in a user who cannot write the folder.
        self.refusal = refusal
        self.is_sqlite = not isinstance(location, str)
        # SQLite's waiting writers poll, so those of one process queue here instead.
        self._writer = threading.Lock()
        self.limit: Limit | None = None

    def limited_to(self, limit: Limit) -> Self:
        """The same catalogue, in which only these cohorts and their genomes exist."""
        limited = copy(self)
        limited.limit = limit
        return limited

    def close(self) -> None:
        self.backend.close()

    def generation(self) -> int:
        """A number that rises with each change. Each search reads it."""
        query = "SELECT generation FROM state"
        quick = None if isinstance(self.backend, SqliteFile) else self.backend.quick_value(query)
        return self._number(query) if quick is None else int(quick)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A transaction that sees one moment."""
        with self.backend.connect() as driver:
            driver.execute(self.backend.BEGIN_READING)
            yield Connection(driver, self.is_sqlite, self.limit)

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction, durable on leaving, for what snapshots do not hold. Keep it short."""
        if self.refusal:
            raise GenodbError(self.refusal)
        with self._writer, self.backend.connect() as driver:
            self.backend.begin_writing(driver)
            yield (connection := Connection(driver, self.is_sqlite, self.limit))
            require_uncut()
            connection.commit()

    @contextmanager
    def change(self) -> Iterator[Connection]:
        """A `write` of references, genomes, blobs, cohorts or metadata. One runs at a time, anywhere."""
        with self.write() as connection:
            connection.execute("UPDATE state SET generation = generation + 1")
            yield connection

    def set_up_file(self) -> None:
        if isinstance(self.backend, SqliteFile):
            self._run_on_sqlite(*self.backend.set_up())

    def rewrite(self) -> None:
        """Leave no trace of deleted rows: `secure_delete` misses copies left behind when pages split."""
        self._run_on_sqlite("VACUUM")

    def empty_log(self) -> None:
        self._run_on_sqlite("PRAGMA wal_checkpoint(TRUNCATE)")

    def size(self) -> int:
        return self._number(self.backend.SIZE)

    def _run_on_sqlite(self, *statements: str) -> None:
        if self.is_sqlite:
            with self._writer, self.backend.connect() as driver:
                for statement in statements:
                    driver.execute(statement).close()

    def _number(self, query: str) -> int:
        with self.backend.connect() as driver:
            rows = driver.execute(query).fetchall()
        try:
            return int(rows[0][0])
        except (IndexError, TypeError, ValueError):
            raise damaged("a counter is missing") from None
