"""The bodies of requests and replies. Positions are 0-based and end-exclusive, on the forward strand."""

from datetime import datetime
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from genodb.reports import Added, AddReport, CompactReport, Refused

__all__ = [
    "AddReport",
    "Added",
    "Allele",
    "Alleles",
    "BatchHit",
    "BatchMatches",
    "BatchPcr",
    "BatchSearch",
    "Block",
    "Cohort",
    "CohortCount",
    "CohortDetail",
    "CohortMembers",
    "CohortPage",
    "CompactReport",
    "Counts",
    "Coverage",
    "Damage",
    "Explanation",
    "Failure",
    "FailurePage",
    "Genome",
    "GenomeBlocks",
    "GenomeCoverage",
    "GenomeDetail",
    "GenomePage",
    "GroupCount",
    "Hit",
    "HitMap",
    "Job",
    "MapCell",
    "MapRow",
    "Match",
    "MatchPage",
    "MetadataColumn",
    "MetadataColumns",
    "MetadataReport",
    "NewToken",
    "PcrConditions",
    "PrimerPair",
    "Problem",
    "Product",
    "ProductPage",
    "Query",
    "Reference",
    "ReferenceDetail",
    "ReferencePage",
    "RefgetSupport",
    "Refused",
    "SearchPage",
    "Sequence",
    "SequenceAlias",
    "SequenceMetadata",
    "ServiceInfo",
    "Stats",
    "Token",
    "TokenRequest",
    "TokenScope",
    "Tokens",
    "ValueCount",
    "VerifyReport",
]


class _Reply(BaseModel):
    """Ignores unknown fields, which a later server may add."""

    model_config = ConfigDict(defer_build=True)


class _Request(BaseModel):
    """Refuses unknown fields, since a misspelt filter would widen a search without a word."""

    model_config = ConfigDict(defer_build=True, extra="forbid")


class Problem(_Reply):
    """An error, as in RFC 9457. `detail` names the cause and the remedy."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str


class Sequence(_Reply):
    name: str
    length: int


class _Stored(_Reply):
    name: str
    sequence_count: int
    bases: int
    fasta_bytes: int
    stored_bytes: int = Field(description="Its share of blobs/.")
    ratio: float = Field(description="fasta_bytes to stored_bytes.")
    checksum: str = Field(description="XXH3-128 of the FASTA text.")
    added: datetime


class Reference(_Stored):
    genomes: int = Field(description="How many genomes are stored against it.")


class ReferenceDetail(Reference):
    sequences: list[Sequence]


class ReferencePage(_Reply):
    total: int
    references: list[Reference]
    next: str | None = Field(description="The cursor of the next page.")


class Genome(_Stored):
    references: list[str]
    method: str = Field(description="The method that it came in by.")
    matched: float = Field(description="The share of its bases found in its references, from 0 to 1.")
    packed: bool
    cohorts: list[str]


class GenomeDetail(Genome):
    sequences: list[Sequence]
    metadata: dict[str, str] = {}


class GenomePage(_Reply):
    total: int
    genomes: list[Genome]
    next: str | None = Field(description="The cursor of the next page.")


class Cohort(_Reply):
    name: str
    size: int


class CohortDetail(Cohort):
    genomes: list[str]


class CohortPage(_Reply):
    total: int
    cohorts: list[Cohort]
    next: str | None = Field(description="The cursor of the next page.")


class CohortMembers(_Request):
    """The union of `genomes` and `cohorts`, narrowed by `where`, which alone chooses from all genomes."""

    genomes: list[str] = Field([], fail_fast=True)
    cohorts: list[str] = Field([], fail_fast=True)
    where: list[str] = Field([], description="Conditions on metadata, such as date>=2020-03.")

    @model_validator(mode="after")
    def _refuse_silence(self) -> Self:
        if not self.model_fields_set:
            raise ValueError("give genomes, cohorts or where")
        return self


class Query(_Request):
    name: str | None = Field(None, description="What hits are labelled with; by default the sequence.")
    sequence: str


class _Batch(_Request):
    cohorts: list[str] = Field([], fail_fast=True)
    genomes: list[str] = Field([], fail_fast=True)
    where: list[str] = Field([], description="Conditions on metadata, such as date>=2020-03.")
    allow_partial: bool = False
    format: Literal["jsonl", "tsv", "bed"] | None = Field(None, description="By default as Accept says.")


class BatchSearch(_Batch):
    queries: list[Query] = Field(fail_fast=True)
    strand: Literal["both", "forward", "reverse"] = "both"
    mismatches: int = Field(0, ge=0)
    edits: int = Field(0, ge=0)
    flank: int = Field(0, ge=0)
    circular: bool = False
    count: bool = Field(False, description="Give hits for each query and genome, in place of the hits.")
    group_by: str | None = Field(None, description="Give carriers for each value of this column instead.")


class _Place(_Reply):
    genome: str
    sequence: str
    start: int
    end: int
    strand: Literal["+", "-"]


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


class MapRow(_Reply):
    """A band of the searched genomes, in the order of adding."""

    first: str
    last: str
    genomes: int


class MapCell(_Reply):
    """The hits of one row that start from `start` on, within the map's `width`."""

    row: int
    start: int
    forward: int
    reverse: int


class HitMap(_Reply):
    """Positions count through each genome's sequences, end to end."""

    total: int
    length: int = Field(description="Of the longest genome searched.")
    width: int = Field(description="Of a cell, in bases.")
    rows: list[MapRow]
    cells: list[MapCell] = Field(description="Those with a hit.")
    skipped: list[str] = Field([], description="Damaged genomes that allow_partial left out.")


class Block(_Reply):
    """A range of a genome, and the range of the reference that it copies."""

    sequence: str
    start: int
    end: int
    reference_sequence: str
    reference_start: int
    reference_end: int
    strand: Literal["+", "-"]


class GenomeBlocks(_Reply):
    reference: str
    bases: int = Field(description="Of the genome, or of the region.")
    covered: int = Field(description="How many of them lie in `blocks`.")
    gap: int = Field(description="The widest gap that a block may bridge. With 0, each is an exact copy.")
    blocks: list[Block]


class BatchMatches(_Batch):
    queries: list[Query] = Field(fail_fast=True)
    min_length: int = 31
    strand: Literal["both", "forward", "reverse"] = "both"
    coverage: bool = Field(False, description="Give each genome's share of each query instead.")


class Match(_Place):
    query_start: int
    query_end: int
    length: int


class _Page(_Reply):
    total: int | None = Field(description="Rows on all pages; null where counting would pass the deadline.")
    next: str | None = Field(description="The cursor of the next page.")
    skipped: list[str] = Field([], description="Damaged genomes that allow_partial left out.")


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


class PcrConditions(_Request):
    mismatches: int = Field(0, ge=0, description="The most in each primer.")
    three_prime_mismatches: int | None = Field(None, ge=0, description="The most in its last 5 bases.")
    min_length: int = Field(0, ge=0, description="Of a product, with its primers.")
    max_length: int = Field(5000, ge=0, description="Of a product, with its primers.")
    circular: bool = Field(False, description="Join each sequence's end to its start.")


class PrimerPair(_Request):
    name: str | None = None
    forward: str
    reverse: str


class BatchPcr(_Batch, PcrConditions):
    pairs: list[PrimerPair] = Field([], fail_fast=True)
    table: str | None = Field(None, description="Further pairs, as the text of a CSV or TSV file.")
    report: Literal["products", "counts", "failures"] = "products"
    amplicon: bool = Field(False, description="Give each product's bases.")
    group_by: str | None = Field(None, description="Give carriers for each value of this column instead.")


class Product(_Place):
    """A site has a mark for each base of its primer, 5' to 3': a dot, or the genome's letter."""

    length: int
    forward_mismatches: int
    reverse_mismatches: int
    forward_three_prime: int = Field(description="Mismatches in the primer's last 5 bases.")
    reverse_three_prime: int
    forward_site: str
    reverse_site: str
    amplicon: str | None = None


class ProductPage(_Page):
    products: list[Product]


class Failure(_Reply):
    """Sites are as a product's, with - for a base that is lacking and + for one that others follow.

    A primer that is absent has empty texts, and -1 for its positions.
    """

    genome: str
    cause: Literal["mutation", "missing", "absent", "unpaired"]
    forward_state: Literal["mutation", "missing", "absent", "binds"]
    forward_site: str
    forward_sequence: str
    forward_start: int
    forward_end: int
    forward_strand: Literal["+", "-", ""]
    reverse_state: Literal["mutation", "missing", "absent", "binds"]
    reverse_site: str
    reverse_sequence: str
    reverse_start: int
    reverse_end: int
    reverse_strand: Literal["+", "-", ""]


class FailurePage(_Page):
    failures: list[Failure]


class MetadataReport(_Reply):
    key: str = Field(description="The column that named the genomes.")
    columns: list[str]
    genomes: int
    unmatched_rows: int
    warnings: list[str]


class ValueCount(_Reply):
    value: str
    genomes: int


class MetadataColumn(_Reply):
    name: str
    kind: Literal["text", "number", "date"]
    genomes: int = Field(description="How many have a value.")
    distinct: int
    values: list[ValueCount] = Field(description="The commonest first.")


class MetadataColumns(_Reply):
    total: int = Field(description="How many genomes are selected.")
    columns: list[MetadataColumn]


class Allele(_Reply):
    sequence: str = Field(description="On the reference's strand, in A, C, G, T and N. Empty if deleted.")
    is_reference: bool
    carriers: int
    copies: int = Field(description="More than `carriers` where a genome has it twice.")
    frequency: float = Field(description="carriers to the number of selected genomes.")
    genomes: list[str]
    groups: dict[str, GroupCount] | None = None


class Alleles(_Reply):
    reference: str
    sequence: str
    start: int
    end: int
    size: int = Field(description="How many genomes are selected.")
    alleles: list[Allele]
    partial: list[str] = Field(description="Genomes that have a part of the region, and no whole copy.")
    absent: list[str] = Field(description="Genomes in which none of it was found.")
    warnings: list[str]


class Stats(_Reply):
    references: int
    genomes: int
    cohorts: int
    bases: int
    fasta_bytes: int = Field(description="The genomes' FASTA text.")
    stored_bytes: int = Field(description="What the genomes add to blobs/.")
    ratio: float = Field(description="fasta_bytes to stored_bytes.")
    reference_bytes: int
    index_bytes: int
    catalogue_bytes: int
    packs: int
    loose_blobs: int
    loose_genomes: int


class Damage(_Reply):
    """A damaged blob, and what cannot be read until the same files are added again."""

    file: str
    detail: str
    references: list[str]
    genomes: list[str]


class VerifyReport(_Reply):
    ok: bool
    references: int
    genomes: int
    damaged: list[Damage]
    rebuilt: list[str] = Field(description="Index files that were damaged, and have been built again.")


class Job(_Reply):
    id: str
    kind: str
    state: Literal["running", "succeeded", "failed"]
    stage: str
    done: int
    total: int | None
    result: dict[str, Any] | None = Field(description="The reply that the request would have had.")
    error: Problem | None
    started: datetime
    updated: datetime


TokenScope = Literal["read", "write", "admin"]


class TokenRequest(_Request):
    name: str | None = Field(None, description="What lists and logs call it.")
    scope: TokenScope = Field("read", description="Each includes those before it.")
    cohorts: list[str] = Field([], description="It sees only these. Without any, it sees everything.")


class Token(_Reply):
    name: str
    scope: TokenScope
    cohorts: list[str]
    created: datetime


class NewToken(Token):
    token: str = Field(repr=False, description="For `Authorization: Bearer`. It cannot be shown again.")


class Tokens(_Reply):
    tokens: list[Token]


class SequenceAlias(_Reply):
    alias: str = Field(description="The holder's name, a colon, and the sequence's name there.")
    naming_authority: str = Field(description="`genodb-reference` or `genodb-genome`.")


class SequenceMetadata(_Reply):
    """A sequence as refget describes it."""

    md5: str
    ga4gh: str
    trunc512: str
    length: int
    aliases: list[SequenceAlias]


class RefgetSupport(_Reply):
    circular_supported: bool
    algorithms: list[str]
    identifier_types: list[str]
    subsequence_limit: int | None
    supported_api_versions: list[str]


class ServiceInfo(_Reply):
    """GA4GH's description of a service."""

    id: str
    name: str
    type: dict[str, str]
    description: str
    organization: dict[str, str]
    version: str
    refget: RefgetSupport
