"""/v1/matches"""

from typing import Literal, Unpack

from genodb._client.queries import Queries, Searching, Within, batch_fields, named_queries, single_fields
from genodb._client.results import Download, Results
from genodb.models import Coverage, Match, MatchPage


class MatchOptions(Within, total=False):
    min_length: int
    strand: Literal["both", "forward", "reverse"]


class Matches(Searching):
    def matches(
        self, sequence: str, *, page_size: int = 10_000, **options: Unpack[MatchOptions]
    ) -> Results[Match]:
        """The maximal exact matches between a long query and each genome, fetched a page at a time."""
        body = single_fields(options) | {"q": sequence, "limit": page_size}
        return self._pages(Match, "matches", MatchPage, "/v1/matches/page", body)

    def coverage(self, sequence: str, **options: Unpack[MatchOptions]) -> Coverage:
        """The share of a query that each genome's matches cover."""
        body = single_fields(options) | {"q": sequence}
        return self._call(Coverage, "POST", "/v1/matches/coverage", json=body, reads_only=True)

    def matches_table(
        self,
        queries: Queries,
        *,
        format: Literal["tsv", "bed", "jsonl"] = "tsv",
        coverage: bool = False,
        **options: Unpack[MatchOptions],
    ) -> Download:
        """The bytes that `genodb matches` prints."""
        body = batch_fields(options) | {"format": format, "coverage": coverage}
        return self._table("/v1/matches", named_queries(queries), body)
