"""Takes from a damaged or outdated catalogue only what can be shown to be right."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple

from genodb._app.store.catalogue import blobs, counters, genomes, references, seals, tokens
from genodb._app.store.catalogue.checking import MISREADINGS, first_fault, paged_names, passes
from genodb._app.store.catalogue.coding import unpack_ids
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.genomes import GenomeRow
from genodb._app.store.catalogue.references import ReferenceRow
from genodb._app.store.catalogue.tokens import TokenRow

_TWINS = ("genomes", "genome_names", "cohort_members")  # of values that are compressed, and so checked


class Listed(NamedTuple):
    size: int
    ids: list[int]  # of each member's genome, or -1


@dataclass
class Salvage:
    """None stands for what is lost. Cohorts and metadata go by name, so they suit a newer blob's genomes."""

    is_whole: bool = False
    state: counters.Counters | None = None
    references: dict[str, ReferenceRow] | None = None  # by file
    links: dict[str, list[str]] | None = None  # the files of each blob's references
    blobs: dict[str, Listed] = field(default_factory=dict)  # by file
    discarded: set[str] | None = None
    names: dict[int, str] | None = None
    genomes: dict[int, GenomeRow] | None = None
    cohorts: dict[str, list[str]] | None = None
    metadata: dict[str, dict[str, str]] | None = None  # by column, then by genome
    lacks_metadata: bool = True  # some, or all
    tokens: list[TokenRow] | None = None


def salvage(connection: Connection) -> Salvage:
    found = Salvage(is_whole=first_fault(connection) is None)
    if connection.is_sqlite:
        connection.execute("PRAGMA writable_schema = ON")  # A malformed table then hides no other.

    @cache
    def is_whole(table: str) -> bool:
        if not connection.is_sqlite:
            return found.is_whole or table not in _TWINS
        return passes(partial(seals.is_whole, connection, table))

    def take(read: Callable[[Connection], Any], *tables: str) -> Any:
        with suppress(*MISREADINGS):
            return read(connection) if all(map(is_whole, tables)) else None
        return None

    found.state = take(counters.read, "state")
    found.references = take(lambda _: {row.file: row for row in references.every(_)}, "reference_genomes")
    found.links = take(_links, "blobs", "blob_references", "reference_genomes")
    found.discarded = take(lambda _: set(_.column("SELECT file FROM discarded")), "discarded")
    found.tokens = take(tokens.every, "tokens", "token_cohorts")
    found.names = names = take(paged_names, "name_pages") or take(_sorted_names, "genome_names")
    if names is not None:
        # Each list of ids checks itself, and the caller checks that it belongs to its file.
        for file, size, packed in take(lambda _: _.rows("SELECT file, size, genome_ids FROM blobs")) or ():
            with suppress(*MISREADINGS):
                found.blobs[file] = Listed(size, unpack_ids(packed).tolist())
        found.genomes = take(lambda _: genomes.as_stored(_, names), "genomes")
        found.cohorts = take(partial(_cohorts, names), "cohorts")
        found.metadata = take(partial(_metadata, names), "metadata_columns")
        found.lacks_metadata = found.metadata is None or not is_whole("metadata_values")
    return found


def _links(connection: Connection) -> dict[str, list[str]]:
    return {row.file: [link.file for link in row.references] for row in blobs.every(connection)}


def _sorted_names(connection: Connection) -> dict[int, str]:
    return dict(connection.rows("SELECT genome_id, name FROM genome_names"))


def _cohorts(names: dict[int, str], connection: Connection) -> dict[str, list[str]]:
    rows = connection.rows("SELECT name, genome_ids FROM cohorts ORDER BY id")
    return {name: [names[one] for one in unpack_ids(packed).tolist()] for name, packed in rows}


def _metadata(names: dict[int, str], connection: Connection) -> dict[str, dict[str, str]]:
    """By whole scans, which use no SQL index."""
    cells: defaultdict[int, dict[str, str]] = defaultdict(dict)
    query = "SELECT column_id, genome_id, value FROM metadata_values"
    for column, genome, value in (
        seals.sound_cells(connection) if connection.is_sqlite else connection.rows(query)
    ):
        cells[column][names[genome]] = value
    columns = connection.rows("SELECT id, name FROM metadata_columns ORDER BY id")
    return {name: cells[column] for column, name in columns if cells[column]}
