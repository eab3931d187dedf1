"""/v1/pcr"""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Unpack

from genodb._client.queries import Searching, Within, batch_fields, single_fields
from genodb._client.results import Download, Results
from genodb.models import Counts, Failure, FailurePage, Product, ProductPage

Pairs = str | Mapping[str, tuple[str, str]] | Iterable[tuple[str, str] | tuple[str | None, str, str]]


class PcrOptions(Within, total=False):
    mismatches: int
    three_prime_mismatches: int | None
    min_length: int
    max_length: int
    circular: bool


class Pcr(Searching):
    def pcr(
        self,
        forward: str,
        reverse: str,
        *,
        amplicon: bool = False,
        page_size: int = 10_000,
        **options: Unpack[PcrOptions],
    ) -> Results[Product]:
        """The products of a primer pair, fetched a page at a time. Both primers read 5' to 3'."""
        body = _one_pair(forward, reverse, options) | {"amplicon": amplicon, "limit": page_size}
        return self._pages(Product, "products", ProductPage, "/v1/pcr/page", body)

    def pcr_counts(
        self, forward: str, reverse: str, *, group_by: str | None = None, **options: Unpack[PcrOptions]
    ) -> Counts:
        """A pair's products in each genome, and how many of each cohort have any."""
        body = _one_pair(forward, reverse, options) | {"group_by": group_by}
        return self._call(Counts, "POST", "/v1/pcr/counts", json=body, reads_only=True)

    def pcr_failures(
        self, forward: str, reverse: str, *, page_size: int = 10_000, **options: Unpack[PcrOptions]
    ) -> Results[Failure]:
        """The genomes without a product, each with the cause."""
        body = _one_pair(forward, reverse, options) | {"limit": page_size}
        return self._pages(Failure, "failures", FailurePage, "/v1/pcr/failures", body)

    def pcr_table(
        self,
        pairs: Pairs,
        *,
        format: Literal["tsv", "bed", "jsonl"] = "tsv",
        report: Literal["products", "counts", "failures"] = "products",
        group_by: str | None = None,
        amplicon: bool = False,
        **options: Unpack[PcrOptions],
    ) -> Download:
        """The bytes that `genodb pcr` prints.

        `pairs` are (forward, reverse) or (name, forward, reverse), a dictionary by name, or a table's text.
        """
        body = batch_fields(options) | {
            "format": format,
            "report": report,
            "group_by": group_by,
            "amplicon": amplicon,
        }
        if isinstance(pairs, str):
            body["table"] = pairs
        else:
            rows = [(name, *pair) for name, pair in pairs.items()] if isinstance(pairs, Mapping) else pairs
            body["pairs"] = [
                dict(zip(("reverse", "forward", "name"), row[::-1], strict=False)) for row in rows
            ]
        response = self._send("POST", "/v1/pcr", json=body, reads_only=True, stream=True)
        return Download(iter([response]), None)


def _one_pair(forward: str, reverse: str, options: PcrOptions) -> dict[str, Any]:
    return single_fields(options) | {"forward": forward, "reverse": reverse}
