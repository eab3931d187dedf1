"""/v1/search. Queries travel in bodies, which hold any length and stay out of proxies' logs."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, TypedDict, Unpack

from genodb._client.connection import Connection, Names, listed, parse
from genodb._client.results import Download, Results, paged
from genodb.models import BatchHit, Counts, Hit, SearchPage

Queries = str | Mapping[str, str] | Iterable[str | tuple[str | None, str]]

_BATCH_QUERIES = 10_000
_BATCH_LETTERS = 8 << 20


class SearchOptions(TypedDict, total=False):
    """With neither cohorts nor genomes, all genomes are searched; else their union."""

    cohorts: Names
    genomes: Names
    where: Names  # conditions on metadata, which narrow the rest
    strand: Literal["both", "forward", "reverse"]
    mismatches: int
    allow_partial: bool


class Search(Connection):
    def search(
        self,
        sequence: str,
        *,
        page_size: int = 10_000,
        explain: bool = False,
        **options: Unpack[SearchOptions],
    ) -> Results[Hit]:
        """Every hit of one query, fetched a page at a time."""
        body = _one_query(sequence, options) | {"limit": page_size, "explain": explain}
        return paged(
            Hit,
            "hits",
            lambda page: self._call(SearchPage, "POST", "/v1/search/page", json=body | page, reads_only=True),
        )

    def counts(
        self, sequence: str, *, group_by: str | None = None, **options: Unpack[SearchOptions]
    ) -> Counts:
        """A query's hits in each genome, and its carriers in each cohort and in each group of a column."""
        body = _one_query(sequence, options) | {"group_by": group_by}
        return self._call(Counts, "POST", "/v1/search/counts", json=body, reads_only=True)

    def search_many(self, queries: Queries, **options: Unpack[SearchOptions]) -> Results[BatchHit]:
        """Every hit of many queries: sequences, (name, sequence) pairs, or a dictionary by name."""
        pairs, body = list(_pairs(queries)), _fields(options)

        def hits() -> Iterator[BatchHit]:
            with self._table(pairs, body | {"format": "jsonl"}) as download:
                results.skipped, rest = download.skipped, b""
                for chunk in download:
                    *lines, rest = (rest + chunk).split(b"\n")
                    yield from (parse(BatchHit, line) for line in lines)

        results = Results(BatchHit, hits)
        return results

    def search_table(
        self,
        queries: Queries,
        *,
        format: Literal["tsv", "bed", "jsonl"] = "tsv",
        count: bool = False,
        group_by: str | None = None,
        **options: Unpack[SearchOptions],
    ) -> Download:
        """The bytes that `genodb search` prints: the quickest way to millions of hits."""
        return self._table(
            _pairs(queries), _fields(options) | {"format": format, "count": count, "group_by": group_by}
        )

    def _table(self, pairs: Iterable[tuple[str | None, str]], body: dict[str, Any]) -> Download:
        responses = (
            self._send("POST", "/v1/search", json=body | {"queries": batch}, reads_only=True, stream=True)
            for batch in _batches(pairs)
        )
        return Download(responses, None, header=body["format"] == "tsv")


def _fields(options: SearchOptions) -> dict[str, Any]:
    return {
        **options,
        "cohorts": listed(options.get("cohorts", ())),
        "genomes": listed(options.get("genomes", ())),
        "where": listed(options.get("where", ())),
    }


def _one_query(sequence: str, options: SearchOptions) -> dict[str, Any]:
    fields = _fields(options)
    return {"q": sequence, "cohort": fields.pop("cohorts"), "genome": fields.pop("genomes"), **fields}


def _pairs(queries: Queries) -> Iterable[tuple[str | None, str]]:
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
