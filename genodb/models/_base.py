"""What the wire models have in common."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class _Reply(BaseModel):
    """Ignores unknown fields, which a later server may add."""

    model_config = ConfigDict(defer_build=True)


class _Request(BaseModel):
    """Refuses unknown fields, since a misspelt filter would widen a search without a word."""

    model_config = ConfigDict(defer_build=True, extra="forbid")


class _Batch(_Request):
    cohorts: list[str] = Field([], fail_fast=True)
    genomes: list[str] = Field([], fail_fast=True)
    where: list[str] = Field([], description="Conditions on metadata, such as date>=2020-03.")
    allow_partial: bool = False
    format: Literal["jsonl", "tsv", "bed"] | None = Field(None, description="By default as Accept says.")


class _Place(_Reply):
    genome: str
    sequence: str
    start: int
    end: int
    strand: Literal["+", "-"]


class _Page(_Reply):
    total: int | None = Field(description="Rows on all pages; null where counting would pass the deadline.")
    next: str | None = Field(description="The cursor of the next page.")
    skipped: list[str] = Field([], description="Damaged genomes that allow_partial left out.")
