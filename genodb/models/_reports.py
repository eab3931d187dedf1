"""What adding, compacting and reading a file of queries report.

They are plain dataclasses, which pydantic validates, so that these commands need not import it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from genodb.models.tables import Columns, Tabular, columns_of


@dataclass(frozen=True, slots=True)
class Added:
    """A genome or reference that is now stored. `created` is false if the same content was there."""

    name: str
    created: bool
    bases: int
    fasta_bytes: int
    stored_bytes: int
    checksum: str
    references: list[str] = field(default_factory=list)
    repaired: bool = False
    warnings: list[str] = field(default_factory=list)
    replaced: bool = False  # It took the place of other content.


@dataclass(frozen=True, slots=True)
class Refused:
    """A file or record that was not stored. `status` is the HTTP status that it would get alone."""

    name: str
    status: int
    detail: str


@dataclass(frozen=True, slots=True)
class AddReport(Tabular):
    """What became of each of many files or records."""

    genomes: list[Added]
    errors: list[Refused]
    warnings: list[str] = field(default_factory=list)  # what was skipped in VCF files

    def _columns(self) -> Columns:
        return columns_of(Added, self.genomes)


@dataclass(frozen=True, slots=True)
class CompactReport:
    """Sizes are those of the genomes' blobs. `skipped` names the damage that kept any from being packed."""

    genomes: int
    packs_written: int
    blobs_removed: int
    bytes_before: int
    bytes_after: int
    skipped: list[str] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class NamedSequence:
    name: str | None
    sequence: str


@dataclass(frozen=True, slots=True)
class QueryList:
    """The queries of a file, as bases or IUPAC codes from 5' to 3'."""

    queries: list[NamedSequence]
    warnings: list[str] = field(default_factory=list)

    def __iter__(self) -> Iterator[tuple[str | None, str]]:
        return ((query.name, query.sequence) for query in self.queries)


@dataclass(frozen=True, slots=True)
class NamedPrimers:
    name: str | None
    forward: str
    reverse: str


@dataclass(frozen=True, slots=True)
class PrimerList:
    """The primer pairs of a file."""

    pairs: list[NamedPrimers]
    warnings: list[str] = field(default_factory=list)

    def __iter__(self) -> Iterator[tuple[str | None, str, str]]:
        return ((pair.name, pair.forward, pair.reverse) for pair in self.pairs)
