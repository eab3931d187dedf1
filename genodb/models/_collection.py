"""References, genomes and cohorts."""

from datetime import datetime
from typing import Self

from pydantic import Field, model_validator

from genodb.models._base import _Reply, _Request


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
    metadata: dict[str, str] = Field({})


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
