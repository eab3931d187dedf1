"""The genomes that were added with no reference named, and matched none. Later kin may give them one."""

from collections.abc import Iterable

from genodb._app.store.catalogue import genomes
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.genomes import GenomeRow


def add(connection: Connection, ids: Iterable[int]) -> None:
    connection.insert("strays", ["genome_id"], zip(ids))


def latest(connection: Connection, fewest_bases: int, most_bases: int, count: int) -> list[GenomeRow]:
    """The newest first."""
    query = "SELECT id FROM strays JOIN genomes ON id = genome_id WHERE bases BETWEEN ? AND ?"
    ids = connection.column(f"{query} ORDER BY genome_id DESC LIMIT ?", fewest_bases, most_bases, count)
    return genomes.by_id(connection, ids)[::-1]


def settle(connection: Connection, genome_id: int, unmatched_bases: int) -> None:
    """It has moved to a reference that it matches."""
    connection.execute("DELETE FROM strays WHERE genome_id = ?", genome_id)
    connection.execute("UPDATE genomes SET unmatched_bases = ? WHERE id = ?", unmatched_bases, genome_id)
