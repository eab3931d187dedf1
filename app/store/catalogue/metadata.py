"""Genomes' metadata: a text for each column that a genome has a value in."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from genodb._app.store.catalogue import counters, seals
from genodb._app.store.catalogue.connection import Connection


def columns(connection: Connection) -> dict[str, int]:
    """The id of each column that holds a value, in the order of their first import."""
    seals.require_tables(connection, "metadata_columns")
    in_use = "EXISTS (SELECT 1 FROM metadata_values WHERE column_id = id)"
    return dict(connection.rows(f"SELECT name, id FROM metadata_columns WHERE {in_use} ORDER BY id"))


def values(connection: Connection, column_id: int) -> Sequence[tuple[int, str]]:
    """By ascending genome id."""
    seals.require_column(connection, column_id)
    statement = "SELECT genome_id, value FROM metadata_values WHERE column_id = ? ORDER BY genome_id"
    return connection.rows(statement, column_id)


def of_genomes(connection: Connection, ids: Collection[int]) -> defaultdict[int, dict[str, str]]:
    """CROSS JOIN keeps SQLite from the index by genome, which no seal covers."""
    seals.require_cells(connection, ids)
    found: defaultdict[int, dict[str, str]] = defaultdict(dict)
    statement = """SELECT genome_id, name, value FROM metadata_columns CROSS JOIN metadata_values
        WHERE column_id = id AND genome_id IN (...) ORDER BY id"""
    for genome_id, name, value in connection.rows_for(statement, ids):
        found[genome_id][name] = value
    return found


def put(connection: Connection, name: str, cells: Mapping[int, str]) -> None:
    """Set a column for these genomes. An empty text clears it."""
    column_id = connection.value("SELECT id FROM metadata_columns WHERE name = ?", name)
    if column_id is None:
        (column_id,) = counters.allocate_ids(connection, 1)
        connection.insert("metadata_columns", ("id", "name"), [(column_id, name)])
    earlier = "DELETE FROM metadata_values WHERE column_id = ? AND genome_id IN (...)"
    connection.rows_for(earlier, cells, column_id)
    rows = [(column_id, genome_id, value) for genome_id, value in cells.items() if value]
    connection.insert("metadata_values", ("column_id", "genome_id", "value"), rows)


def remove_column(connection: Connection, column_id: int) -> None:
    connection.execute("DELETE FROM metadata_columns WHERE id = ?", column_id)
    counters.note_removal(connection)  # so that compaction leaves no trace of the values
