"""The methods of a `Database` that search."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, Literal, Unpack

from genodb import models
from genodb._connection import Connection, Source
from genodb._results import Download, Results
from genodb.errors import InvalidInputError
from genodb.models import requests
from genodb.models.requests import (
    MatchKeywords,
    Names,
    PrimerKeywords,
    SearchKeywords,
    SelectionKeywords,
    TextFormat,
)

Queries = str | Mapping[str, str] | Iterable[str | tuple[str | None, str]]
Pairs = str | Mapping[str, tuple[str, str]] | Iterable[tuple[str, str] | tuple[str | None, str, str]]


class Searches(Connection):
    def search(
        self,
        sequence: str,
        *,
        page_size: int = 10_000,
        explain: bool = False,
        **options: Unpack[SearchKeywords],
    ) -> Results[models.Hit]:
        """Every hit of one query, fetched a page at a time."""
        request = requests.FindHits(q=sequence, limit=page_size, explain=explain, **options)
        table = request.as_a(requests.SearchMany, queries=[("", sequence)])
        return self._pages(models.Hit, models.SearchPage, "hits", request, table)

    def counts(
        self, sequence: str, *, group_by: Names | None = None, **options: Unpack[SearchKeywords]
    ) -> models.Counts:
        """A query's hits in each genome, and its carriers in each cohort and in each group of a column."""
        return self._ask(models.Counts, requests.CountHits(q=sequence, group_by=group_by, **options))

    def search_many(self, queries: Queries, **options: Unpack[SearchKeywords]) -> Results[models.BatchHit]:
        """Every hit of many queries: sequences, (name, sequence) pairs, or a dictionary by name."""
        request = requests.SearchMany(queries=list(_named(queries)), **options)
        return self._rows(models.BatchHit, request)

    def loci(self, queries: Queries, **options: Unpack[SearchKeywords]) -> Results[models.Locus]:
        """Each distinct text that the queries find at each place of the reference, with its carriers."""
        request = requests.SearchMany(queries=list(_named(queries)), by_locus=True, **options)
        rows = self._rows(models.Locus, request)
        rows._table = lambda: None  # The format `columns` has no empty cells.
        return rows

    def locus_hits(
        self,
        sequence: str,
        locus: models.Locus,
        *,
        pam: str | None = None,
        pam_side: int = 3,
        **options: Unpack[requests.SearchingKeywords],
    ) -> Results[models.Hit]:
        """The hits behind one of a query's `loci`."""
        fields = locus.model_dump(include={"reference", "sequence", "start", "end", "strand", "matched"})
        request = requests.FindLocusHits(
            q=sequence, mismatches=locus.distance, pam=pam, pam_side=pam_side, **fields, **options
        )
        return self._pages(models.Hit, models.SearchPage, "hits", request)

    def search_table(
        self,
        queries: Queries,
        *,
        format: TextFormat = "tsv",
        count: bool = False,
        by_locus: bool = False,
        group_by: Names | None = None,
        **options: Unpack[SearchKeywords],
    ) -> Download:
        """The bytes that `genodb search` prints."""
        request = requests.SearchMany(
            queries=_named(queries), count=count, by_locus=by_locus, group_by=group_by, **options
        )
        return self._table(request, format)

    def hit_map(
        self, sequence: str, *, rows: int = 20, columns: int = 100, **options: Unpack[SearchKeywords]
    ) -> models.HitMap:
        """A query's hits, counted on a grid of genomes by positions."""
        return self._ask(models.HitMap, requests.MapHits(q=sequence, rows=rows, columns=columns, **options))

    def matches(
        self, sequence: str, *, page_size: int = 10_000, **options: Unpack[MatchKeywords]
    ) -> Results[models.Match]:
        """The maximal exact matches between a long query and each genome, fetched a page at a time."""
        request = requests.FindMatches(q=sequence, limit=page_size, **options)
        table = request.as_a(requests.MatchMany, queries=[("", sequence)])
        return self._pages(models.Match, models.MatchPage, "matches", request, table)

    def coverage(self, sequence: str, **options: Unpack[MatchKeywords]) -> models.Coverage:
        """The share of a query that each genome's matches cover."""
        return self._ask(models.Coverage, requests.CoverQuery(q=sequence, **options))

    def matches_table(
        self,
        queries: Queries,
        *,
        format: TextFormat = "tsv",
        coverage: bool = False,
        **options: Unpack[MatchKeywords],
    ) -> Download:
        """The bytes that `genodb matches` prints."""
        return self._table(requests.MatchMany(queries=_named(queries), coverage=coverage, **options), format)

    def align(self, queries: Queries, **options: Unpack[requests.AlignKeywords]) -> Results[models.Alignment]:
        """Every copy of genes: a sequence, several, (name, sequence) pairs, or a dictionary by name."""
        return self._rows(models.Alignment, requests.AlignMany(queries=list(_named(queries)), **options))

    def align_counts(
        self,
        sequence: str,
        *,
        min_identity: float = 80,
        min_coverage: float = 80,
        group_by: Names | None = None,
        **options: Unpack[requests.SearchingKeywords],
    ) -> models.Counts:
        """A gene's copies in each genome, and its carriers in each cohort and in each group of a column."""
        request = requests.CountCopies(
            q=sequence, min_identity=min_identity, min_coverage=min_coverage, group_by=group_by, **options
        )
        return self._ask(models.Counts, request)

    def align_table(
        self,
        queries: Queries,
        *,
        format: requests.AlignmentFormat = "tsv",
        matrix: bool = False,
        group_by: Names | None = None,
        **options: Unpack[requests.AlignKeywords],
    ) -> Download:
        """The bytes that `genodb align` prints."""
        named = list(_named(queries))
        return self._table(
            requests.AlignMany(queries=named, matrix=matrix, group_by=group_by, **options), format
        )

    def pcr(
        self,
        forward: str,
        reverse: str,
        *,
        amplicon: bool = False,
        page_size: int = 10_000,
        **options: Unpack[PrimerKeywords],
    ) -> Results[models.Product]:
        """The products of a primer pair, fetched a page at a time. Both primers read 5' to 3'."""
        request = requests.FindProducts(
            forward=forward, reverse=reverse, amplicon=amplicon, limit=page_size, **options
        )
        table = request.as_a(requests.AmplifyMany, pairs=[(None, forward, reverse)])
        return self._pages(models.Product, models.ProductPage, "products", request, table)

    def pcr_counts(
        self, forward: str, reverse: str, *, group_by: Names | None = None, **options: Unpack[PrimerKeywords]
    ) -> models.Counts:
        """A pair's products in each genome, and how many of each cohort have any."""
        request = requests.CountProducts(forward=forward, reverse=reverse, group_by=group_by, **options)
        return self._ask(models.Counts, request)

    def pcr_failures(
        self, forward: str, reverse: str, *, page_size: int = 10_000, **options: Unpack[PrimerKeywords]
    ) -> Results[models.Failure]:
        """The genomes without a product, each with the cause."""
        request = requests.FindFailures(forward=forward, reverse=reverse, limit=page_size, **options)
        table = request.as_a(requests.AmplifyMany, pairs=[(None, forward, reverse)], report="failures")
        return self._pages(models.Failure, models.FailurePage, "failures", request, table)

    def pcr_table(
        self,
        pairs: Pairs,
        *,
        format: TextFormat = "tsv",
        report: Literal["products", "counts", "failures"] = "products",
        group_by: Names | None = None,
        amplicon: bool = False,
        **options: Unpack[PrimerKeywords],
    ) -> Download:
        """The bytes that `genodb pcr` prints.

        `pairs` are (forward, reverse) or (name, forward, reverse), a dictionary by name, or a table's text.
        """
        request = requests.AmplifyMany(report=report, group_by=group_by, amplicon=amplicon, **options)
        if isinstance(pairs, str):
            return self._table(request.replace(table=pairs), format)
        rows = [(name, *pair) for name, pair in pairs.items()] if isinstance(pairs, Mapping) else pairs
        return self._table(request.replace(pairs=[_row((None, *row)[-3:], 3) for row in rows]), format)

    def read_queries(
        self, source: Source, *, reference: str | None = None, unwrap: bool = False
    ) -> models.QueryList:
        """The queries of FASTA, lines, a table or BED, for a search of many. Give a path, bytes or a file."""
        return self._ask(models.QueryList, requests.ReadQueries(reference=reference, unwrap=unwrap), source)

    def read_primers(self, source: Source, *, reference: str | None = None) -> models.PrimerList:
        """The pairs of a table, an order sheet, FASTA or a scheme's BED, for `pcr_table`."""
        return self._ask(models.PrimerList, requests.ReadPrimers(reference=reference), source)

    def alleles(
        self,
        region: str,
        *,
        reference: str | None = None,
        group_by: Names | None = None,
        cohorts: Names = (),
        genomes: Names = (),
        where: Names = (),
        with_variant: Names = (),
    ) -> models.Alleles:
        """The distinct sequences that genomes have at a region of their reference, commonest first."""
        request = requests.ListAlleles(
            region=region,
            reference=reference,
            group_by=group_by,
            cohorts=cohorts,
            genomes=genomes,
            where=where,
            with_variant=with_variant,
        )
        return self._ask(models.Alleles, request)

    def variants(
        self,
        regions: Names = (),
        *,
        reference: str | None = None,
        group_by: Names | None = None,
        **selection: Unpack[SelectionKeywords],
    ) -> Results[models.Variant]:
        """The differences from the reference, in regions of it or in all, with their carriers."""
        request = requests.ListVariants(regions=regions, reference=reference, group_by=group_by, **selection)
        return self._rows(models.Variant, request)

    def variant_counts(
        self, variant: str, *, group_by: Names | None = None, **selection: Unpack[SelectionKeywords]
    ) -> models.VariantCounts:
        """One variant's carriers, among the genomes with a call: in all, by cohort and by group."""
        request = requests.CountVariant(variant=variant, group_by=group_by, **selection)
        return self._ask(models.VariantCounts, request)

    def variants_table(
        self,
        regions: Names = (),
        *,
        format: Literal["tsv", "csv", "jsonl", "vcf"] = "tsv",
        reference: str | None = None,
        group_by: Names | None = None,
        **selection: Unpack[SelectionKeywords],
    ) -> Download:
        """The bytes that `genodb variants` prints."""
        request = requests.ListVariants(regions=regions, reference=reference, group_by=group_by, **selection)
        return self._table(request, format)


def _named(queries: Queries) -> Iterable[requests.NamedQuery]:
    """An iterator stays one, since it may hold more than memory does."""
    each = (
        queries.items()
        if isinstance(queries, Mapping)
        else [queries]
        if isinstance(queries, str)
        else queries
    )
    rows = (_row((None, query) if isinstance(query, str) else query, 2) for query in each)
    return rows if isinstance(each, Iterator) else list(rows)


def _row(row: Any, size: int) -> Any:
    """A name or None, then sequences."""
    with suppress(TypeError, UnicodeEncodeError):
        if len(row) == size:
            "".join(row[row[0] is None :]).encode()
            return tuple(row)
    raise InvalidInputError(f"cannot search for {str(row)[:80]}; give names and sequences as texts in UTF-8")
