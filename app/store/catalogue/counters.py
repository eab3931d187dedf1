"""The counters of the `state` row."""

from typing import NamedTuple

from genodb._app.store.catalogue.connection import Connection


class Counters(NamedTuple):
    generation: int
    next_id: int
    removals: int
    purged_removals: int


def read(connection: Connection) -> Counters:
    return Counters(*connection.rows("SELECT generation, next_id, removals, purged_removals FROM state")[0])


def allocate_ids(connection: Connection, count: int) -> range:
    """Ids above all earlier ones. Call it within a `change`."""
    first = read(connection).next_id
    connection.execute("UPDATE state SET next_id = ?", first + count)
    return range(first, first + count)


def note_removal(connection: Connection) -> None:
    connection.execute("UPDATE state SET removals = removals + 1")


def note_purge(connection: Connection, removals: int) -> None:
    connection.execute("UPDATE state SET purged_removals = ?", removals)
