"""Metadata, and the alleles of a region."""

from typing import Literal

from pydantic import Field

from genodb.models._base import _Reply
from genodb.models._search import GroupCount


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
