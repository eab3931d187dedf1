"""Genomes' names by id, in compressed pages. The name of an id that is no genome's is empty."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from genodb._app.store.catalogue import counters
from genodb._app.store.catalogue.coding import damaged, pack_names, unpack_names
from genodb._app.store.catalogue.connection import Connection

PAGE_BITS = 9
PAGE_SIZE = 1 << PAGE_BITS


def changed_since(connection: Connection, generation: int) -> dict[int, bytes]:
    return dict(connection.rows("SELECT id, names FROM name_pages WHERE generation > ?", generation))


def look_up(connection: Connection, ids: Collection[int]) -> list[str]:
    """Pages hold hidden names too, so take the ids from a table that a token's limit filters."""
    pages = _read(connection, ids)
    try:
        return [pages[one >> PAGE_BITS][one % PAGE_SIZE] for one in ids]
    except KeyError:
        raise damaged("a page of names is missing") from None


def put(connection: Connection, names: Mapping[int, str]) -> None:
    """Call it within a `change`."""
    pages = defaultdict(lambda: [""] * PAGE_SIZE, _read(connection, names))
    for genome_id, name in names.items():
        pages[genome_id >> PAGE_BITS][genome_id % PAGE_SIZE] = name
    generation = counters.read(connection).generation
    connection.rows_for("DELETE FROM name_pages WHERE id IN (...)", pages)
    rows = [(number, generation, pack_names(page)) for number, page in pages.items()]
    connection.insert("name_pages", ("id", "generation", "names"), rows)


def _read(connection: Connection, ids: Collection[int]) -> dict[int, list[str]]:
    numbers = {one >> PAGE_BITS for one in ids}
    rows = connection.rows_for("SELECT id, names FROM name_pages WHERE id IN (...)", numbers)
    return {number: unpack_names(names) for number, names in rows}
