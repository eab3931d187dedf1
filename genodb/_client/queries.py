"""What every kind of search shares. Queries travel in bodies, which hold any length and stay out of logs."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypedDict

from pydantic import BaseModel

from genodb._client.connection import Connection, Names, listed
from genodb._client.results import Download, Item, Results, paged

Queries = str | Mapping[str, str] | Iterable[str | tuple[str | None, str]]

_BATCH_QUERIES = 10_000
_BATCH_LETTERS = 8 << 20


class Within(TypedDict, total=False):
    """With neither cohorts nor genomes, all genomes are searched; else their union."""

    cohorts: Names
    genomes: Names
    where: Names  # conditions on metadata, which narrow the rest
    allow_partial: bool


class Searching(Connection):
    def _pages(
        self, kind: type[Item], key: str, page: type[BaseModel], path: str, body: dict[str, Any]
    ) -> Results[Item]:
        return paged(
            kind, key, lambda cursor: self._call(page, "POST", path, json=body | cursor, reads_only=True)
        )

    def _table(self, path: str, queries: Iterable[tuple[str | None, str]], body: dict[str, Any]) -> Download:
        responses = (
            self._send("POST", path, json=body | {"queries": batch}, reads_only=True, stream=True)
            for batch in _batches(queries)
        )
        return Download(responses, None, header=body["format"] == "tsv")


def batch_fields(options: Within) -> dict[str, Any]:
    return {
        **options,
        "cohorts": listed(options.get("cohorts", ())),
        "genomes": listed(options.get("genomes", ())),
        "where": listed(options.get("where", ())),
    }


def single_fields(options: Within) -> dict[str, Any]:
    fields = batch_fields(options)
    return {"cohort": fields.pop("cohorts"), "genome": fields.pop("genomes"), **fields}


def named_queries(queries: Queries) -> Iterable[tuple[str | None, str]]:
    if isinstance(queries, Mapping):
        return queries.items()
    each = [queries] if isinstance(queries, str) else queries
    return ((None, query) if isinstance(query, str) else query for query in each)


def _batches(pairs: Iterable[tuple[str | None, str]]) -> Iterator[list[dict[str, str | None]]]:
    """Each fits in one request. There is always one."""
    batch: list[dict[str, str | None]] = []
    letters = 0
    for name, sequence in pairs:
        if len(batch) == _BATCH_QUERIES or letters >= _BATCH_LETTERS:
            yield batch
            batch, letters = [], 0
        batch.append({"name": name, "sequence": sequence})
        letters += len(sequence)
    yield batch
