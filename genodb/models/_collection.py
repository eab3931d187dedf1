"""References, genomes, cohorts, metadata and tokens, and the upkeep of them all."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from genodb.models.requests import TokenScope
from genodb.models.tables import Columns, Tabular, columns_of


class _Reply(BaseModel):
    """Ignores unknown fields, which a later server may add."""

    model_config = ConfigDict(defer_build=True)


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
    chosen: bool = Field(False, description="Whether `add` made it of a genome.")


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
    metadata: dict[str, str] = Field({})


class GenomePage(_Reply):
    total: int
    genomes: list[Genome]
    next: str | None = Field(description="The cursor of the next page.")
    metadata: dict[str, dict[str, str]] = Field({}, description="By genome, where it is asked for.")


class Cohort(_Reply):
    name: str
    size: int


class CohortDetail(Cohort):
    genomes: list[str]


class CohortPage(_Reply):
    total: int
    cohorts: list[Cohort]
    next: str | None = Field(description="The cursor of the next page.")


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


class MetadataColumns(_Reply, Tabular):
    total: int = Field(description="How many genomes are selected.")
    columns: list[MetadataColumn]

    def _columns(self) -> Columns:
        return columns_of(MetadataColumn, self.columns, without="values")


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


class SequenceReply(_Reply):
    metadata: SequenceMetadata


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


class Token(_Reply):
    name: str
    scope: TokenScope
    cohorts: list[str]
    created: datetime


class NewToken(Token):
    token: str = Field(repr=False, description="For `Authorization: Bearer`. It cannot be shown again.")


class Tokens(_Reply):
    tokens: list[Token]


class Problem(_Reply):
    """An error, as in RFC 9457. `detail` names the cause and the remedy."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str


class Stats(_Reply):
    references: int
    genomes: int
    cohorts: int
    bases: int
    fasta_bytes: int = Field(description="The genomes' FASTA text.")
    # The defaults are for a server of the first release, which gives neither.
    folder_bytes: int = Field(0, description="The whole data folder: blobs/, index/ and the catalogue.")
    folder_ratio: float = Field(0.0, description="fasta_bytes to folder_bytes.")
    stored_bytes: int = Field(description="What the genomes add to blobs/.")
    ratio: float = Field(description="fasta_bytes to stored_bytes.")
    reference_bytes: int
    index_bytes: int
    catalogue_bytes: int
    packs: int
    loose_blobs: int
    loose_genomes: int


class Damage(_Reply):
    """A damaged blob, and what cannot be read until the same files are added again; or the catalogue."""

    file: str
    detail: str
    references: list[str]
    genomes: list[str]


class VerifyReport(_Reply):
    ok: bool
    references: int
    genomes: int
    damaged: list[Damage]
    rebuilt: list[str] = Field(
        description="Index files that were damaged, old or missing, and are now built."
    )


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
