"""What the hit map and the dot plot draw."""

from typing import Literal

from pydantic import Field

from genodb.models._base import _Reply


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
