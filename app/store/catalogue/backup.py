"""Copies a catalogue, on any database, into a SQLite file that shows whether it has been changed since."""

from contextlib import closing
from pathlib import Path

from genodb._app.store.catalogue import counters, migrate
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.copying import copy_rows
from genodb._app.store.catalogue.database import Catalogue

_LEFT_BEHIND = ("jobs", "discarded")  # They speak of processes and files that a copy lacks.


def write_backup(source: Connection, path: Path) -> None:
    """`path` is new. It is synced, and has no log beside it."""
    with closing(Catalogue(path)) as copy:
        migrate.upgrade(copy)
        with copy.write() as target:
            copy_rows(source, target, leave=_LEFT_BEHIND)
            target.execute(f"PRAGMA user_version = {_seal(target)}")
        copy.empty_log()  # Closing would do it too, but would not report a failure.


def is_unchanged_backup(connection: Connection) -> bool:
    return bool(connection.value("PRAGMA user_version") == _seal(connection))


def _seal(connection: Connection) -> int:
    """From the generation, and never the 0 that other catalogues have there."""
    return counters.read(connection).generation % (1 << 30) + 1
