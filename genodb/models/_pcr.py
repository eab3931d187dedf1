"""Primer pairs, their products and their failures."""

from typing import Literal

from pydantic import Field

from genodb.models._base import _Batch, _Page, _Place, _Reply, _Request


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
