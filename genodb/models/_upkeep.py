"""Figures, damage, jobs and errors."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from genodb.models._base import _Reply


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
