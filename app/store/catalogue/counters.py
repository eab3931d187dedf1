"""The counters of the `state` row."""

from typing import NamedTuple

from sqlalchemy import Connection, bindparam, select, update

from genodb._app.store.catalogue.schema import state

_READ = select(state)
_ALLOCATE = update(state).values(next_id=state.c.next_id + bindparam("count"))


class Counters(NamedTuple):
    generation: int
    next_id: int
    removals: int
    purged_removals: int


def read(connection: Connection) -> Counters:
    return Counters(*connection.execute(_READ).one())


def allocate_ids(connection: Connection, count: int) -> range:
    """Ids above all earlier ones. Call it within a `change`."""
    first = read(connection).next_id
    connection.execute(_ALLOCATE, {"count": count})
    return range(first, first + count)


def note_removal(connection: Connection) -> None:
    connection.execute(update(state).values(removals=state.c.removals + 1))


def note_purge(connection: Connection, removals: int) -> None:
    connection.execute(update(state).values(purged_removals=removals))
