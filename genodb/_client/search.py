"""/v1/search"""

from collections.abc import Iterator
from typing import Literal, Unpack

from genodb._client.connection import parse
from genodb._client.queries import Queries, Searching, Within, batch_fields, named_queries, single_fields
from genodb._client.results import Download, Results
from genodb.models import BatchHit, Counts, Hit, SearchPage


class SearchOptions(Within, total=False):
    strand: Literal["both", "forward", "reverse"]
    mismatches: int
    edits: int
    flank: int
    circular: bool


class Search(Searching):
    def search(
        self,
        sequence: str,
        *,
        page_size: int = 10_000,
        explain: bool = False,
        **options: Unpack[SearchOptions],
    ) -> Results[Hit]:
        """Every hit of one query, fetched a page at a time."""
        body = single_fields(options) | {"q": sequence, "limit": page_size, "explain": explain}
        return self._pages(Hit, "hits", SearchPage, "/v1/search/page", body)

    def counts(
        self, sequence: str, *, group_by: str | None = None, **options: Unpack[SearchOptions]
    ) -> Counts:
        """A query's hits in each genome, and its carriers in each cohort and in each group of a column."""
        body = single_fields(options) | {"q": sequence, "group_by": group_by}
        return self._call(Counts, "POST", "/v1/search/counts", json=body, reads_only=True)

    def search_many(self, queries: Queries, **options: Unpack[SearchOptions]) -> Results[BatchHit]:
        """Every hit of many queries: sequences, (name, sequence) pairs, or a dictionary by name."""
        pairs, body = list(named_queries(queries)), batch_fields(options)

        def hits() -> Iterator[BatchHit]:
            with self._table("/v1/search", pairs, body | {"format": "jsonl"}) as download:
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
        body = batch_fields(options) | {"format": format, "count": count, "group_by": group_by}
        return self._table("/v1/search", named_queries(queries), body)
