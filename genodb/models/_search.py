"""Hits, counts and maximal matches."""

from typing import Literal

from pydantic import Field

from genodb.models._base import _Batch, _Page, _Place, _Reply, _Request


class Query(_Request):
    name: str | None = Field(None, description="What hits are labelled with; by default the sequence.")
    sequence: str


class BatchSearch(_Batch):
    queries: list[Query] = Field(fail_fast=True)
    strand: Literal["both", "forward", "reverse"] = "both"
    mismatches: int = Field(0, ge=0)
    edits: int = Field(0, ge=0)
    flank: int = Field(0, ge=0)
    circular: bool = False
    count: bool = Field(False, description="Give hits for each query and genome, in place of the hits.")
    group_by: str | None = Field(None, description="Give carriers for each value of this column instead.")


class Hit(_Place):
    """Across a circular sequence's origin, `end` passes its length. Bases are on the query's strand."""

    distance: int | None = Field(None, description="With mismatches, edits or flanks, as is `matched`.")
    matched: str | None = None
    cigar: str | None = Field(None, description="With edits.")
    upstream: str | None = Field(None, description="With flanks, as is `downstream`.")
    downstream: str | None = None


class BatchHit(Hit):
    query: str


class Explanation(_Reply):
    """How many hits each case of the search found, and how many bases it decompressed."""

    inside: int
    raw: int
    overlap: int
    decompressed_bases: int


class SearchPage(_Reply):
    total: int | None = Field(description="Hits on all pages; null where counting would pass the deadline.")
    hits: list[Hit]
    next: str | None = Field(description="The cursor of the next page.")
    explain: Explanation | None = None
    skipped: list[str] = Field([], description="Damaged genomes that allow_partial left out.")


class CohortCount(_Reply):
    carriers: int
    size: int


class GroupCount(CohortCount):
    frequency: float


class Counts(_Reply):
    total: int
    genomes: dict[str, int] = Field(description="Hits in each genome that has any.")
    cohorts: dict[str, CohortCount]
    groups: dict[str, GroupCount] | None = Field(None, description="With `group_by`. No value is the key ''.")
    skipped: list[str] = Field([], description="Damaged genomes that allow_partial left out.")


class BatchMatches(_Batch):
    queries: list[Query] = Field(fail_fast=True)
    min_length: int = 31
    strand: Literal["both", "forward", "reverse"] = "both"
    coverage: bool = Field(False, description="Give each genome's share of each query instead.")


class Match(_Place):
    query_start: int
    query_end: int
    length: int


class MatchPage(_Page):
    matches: list[Match]


class GenomeCoverage(_Reply):
    genome: str
    matches: int
    covered: int = Field(description="Bases of the query in any match.")
    share: float
    longest: int


class Coverage(_Reply):
    length: int = Field(description="Of the query.")
    genomes: list[GenomeCoverage] = Field(description="Those with a match.")
    skipped: list[str] = Field([], description="Damaged genomes that allow_partial left out.")
