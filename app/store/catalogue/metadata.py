"""Genomes' metadata: a text for each column that a genome has a value in."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from sqlalchemy import Connection, delete, exists, insert, select

from genodb._app.store.catalogue import counters
from genodb._app.store.catalogue.lookup import KEYS, execute_for, rows_for
from genodb._app.store.catalogue.schema import metadata_columns, metadata_values

_IN_USE = exists().where(metadata_values.c.column_id == metadata_columns.c.id)
_OF_GENOMES = (
    select(metadata_values.c.genome_id, metadata_columns.c.name, metadata_values.c.value)
    .join_from(metadata_values, metadata_columns)
    .where(metadata_values.c.genome_id.in_(KEYS))
    .order_by(metadata_columns.c.id)
)


def columns(connection: Connection) -> dict[str, int]:
    """The id of each column that holds a value, in the order of their first import."""
    statement = select(metadata_columns.c.name, metadata_columns.c.id).where(_IN_USE)
    return {name: number for name, number in connection.execute(statement.order_by(metadata_columns.c.id))}


def values(connection: Connection, column_id: int) -> Sequence[tuple[int, str]]:
    """By ascending genome id."""
    statement = select(metadata_values.c.genome_id, metadata_values.c.value)
    statement = statement.where(metadata_values.c.column_id == column_id).order_by(
        metadata_values.c.genome_id
    )
    return [(genome, value) for genome, value in connection.execute(statement)]


def of_genomes(connection: Connection, ids: Iterable[int]) -> defaultdict[int, dict[str, str]]:
    found: defaultdict[int, dict[str, str]] = defaultdict(dict)
    for genome_id, name, value in rows_for(connection, _OF_GENOMES, ids):
        found[genome_id][name] = value
    return found


def put(connection: Connection, name: str, cells: Mapping[int, str]) -> None:
    """Set a column for these genomes. An empty text clears it."""
    column_id = connection.scalar(select(metadata_columns.c.id).where(metadata_columns.c.name == name))
    if column_id is None:
        (column_id,) = counters.allocate_ids(connection, 1)
        connection.execute(insert(metadata_columns), {"id": column_id, "name": name})
    earlier = delete(metadata_values).where(metadata_values.c.column_id == column_id)
    execute_for(connection, earlier.where(metadata_values.c.genome_id.in_(KEYS)), cells)
    rows = [
        {"column_id": column_id, "genome_id": key, "value": value} for key, value in cells.items() if value
    ]
    if rows:
        connection.execute(insert(metadata_values), rows)


def remove_column(connection: Connection, column_id: int) -> None:
    connection.execute(delete(metadata_columns).where(metadata_columns.c.id == column_id))
    counters.note_removal(connection)  # so that compaction leaves no trace of the values
