"""What searches find: hits, counts, matches, products and alleles, and what is drawn of them."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import Field

from genodb.models._collection import _Reply
from genodb.models.tables import Columns, Tabular, columns_of


class _Unmade(NamedTuple):
    columns: Columns
    rows: Callable[[], list[Any]]


class _Table(_Reply, Tabular):
    """A reply that an operation can give as columns. Its rows become objects only if they are read."""

    _field: ClassVar[str]  # the list of rows

    @classmethod
    def _of_columns(cls, columns: Columns, rows: Callable[[], list[Any]], **fields: Any) -> Self:
        return cls.model_construct(None, **fields | {cls._field: _Unmade(columns, rows)})

    def _columns(self) -> Columns:
        held = super().__getattribute__("__dict__")[self._field]
        return held.columns if isinstance(held, _Unmade) else self._columns_of_rows()

    def _columns_of_rows(self) -> Columns:
        raise NotImplementedError

    if not TYPE_CHECKING:  # which would take any name for an attribute

        def __getattribute__(self, name: str) -> Any:
            """To dump, compare, copy or print a model is to read its `__dict__`."""
            field = type(self)._field
            if name in ("__dict__", field):
                fields = super().__getattribute__("__dict__")
                if isinstance(held := fields.get(field), _Unmade):
                    fields[field] = held.rows()
            return super().__getattribute__(name)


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


class Hit(_Place):
    """Across a circular sequence's origin, `end` passes its length. Bases are on the query's strand."""

    distance: int | None = Field(None, description="With mismatches, edits or flanks, as is `matched`.")
    matched: str | None = None
    cigar: str | None = Field(None, description="With edits.")
    upstream: str | None = Field(None, description="With flanks, as is `downstream`.")
    downstream: str | None = None


class BatchHit(Hit):
    query: str


class _Labelled(_Reply):
    query: str


class Alignment(_Place, _Labelled):
    """The CIGAR runs along the genome's forward strand, as in SAM. Bases are on the query's strand."""

    query_start: int
    query_end: int
    identity: float = Field(description="The percentage of the columns that match.")
    coverage: float = Field(description="The percentage of the query that is spanned.")
    score: int
    cigar: str
    cut: Literal["no", "start", "end", "both"] = Field(
        description="The query's ends that the sequence cuts off."
    )
    matched: str | None = Field(None, description="With flanks, as are `upstream` and `downstream`.")
    upstream: str | None = None
    downstream: str | None = None
    allele: int | None = Field(None, description="With `alleles`: equal copies of a query share a number.")
    unknown: int | None = Field(None, description="With `alleles`: the copy's letters that are no base.")


class Locus(_Reply):
    """A distinct text at a place of a reference. One that the references lack has no place."""

    query: str
    reference: str | None
    sequence: str | None
    start: int | None
    end: int | None
    strand: Literal["+", "-"]
    matched: str
    distance: int
    carriers: int
    size: int = Field(description="How many genomes were searched.")
    frequency: float
    in_reference: bool = Field(description="Whether the reference has this text here, with any PAM.")


class Explanation(_Reply):
    """How many hits each case of the search found, and how many bases it decompressed."""

    inside: int
    raw: int
    overlap: int
    decompressed_bases: int


class SearchPage(_Page):
    hits: list[Hit]
    explain: Explanation | None = None
    warnings: list[str] = Field([], description="Such as that a long query is better aligned.")


class CohortCount(_Reply):
    carriers: int
    size: int


class GroupCount(CohortCount):
    frequency: float


class Counts(_Reply, Tabular):
    total: int
    genomes: dict[str, int] = Field(description="Hits in each genome that has any.")
    cohorts: dict[str, CohortCount]
    groups: dict[str, GroupCount] | None = Field(None, description="With `group_by`. No value is the key ''.")
    skipped: list[str] = Field([], description="Damaged genomes that allow_partial left out.")
    warnings: list[str] = Field(default_factory=list, description="Such as that a long query needs `align`.")

    def _columns(self) -> Columns:
        if self.groups is None:
            return {"genome": (str, list(self.genomes)), "hits": (int, list(self.genomes.values()))}
        return {"group": (str, list(self.groups))} | columns_of(GroupCount, self.groups.values())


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


class Coverage(_Table):
    _field: ClassVar[str] = "genomes"

    length: int = Field(description="Of the query.")
    genomes: list[GenomeCoverage] = Field(description="Those with a match.")
    skipped: list[str] = Field([], description="Damaged genomes that allow_partial left out.")

    def _columns_of_rows(self) -> Columns:
        return columns_of(GenomeCoverage, self.genomes)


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


class CalledCount(_Reply):
    called: int
    called_frequency: float | None


class Allele(_Reply):
    sequence: str = Field(description="On the reference's strand, in A, C, G, T and N. Empty if deleted.")
    is_reference: bool
    carriers: int
    copies: int = Field(description="More than `carriers` where a genome has it twice.")
    frequency: float = Field(description="carriers to the number of selected genomes.")
    genomes: list[str]
    groups: dict[str, GroupCount] | None = None
    called: int = Field(0, description="How many selected genomes have a whole copy without N.")
    called_frequency: float | None = Field(None, description="carriers to `called`; null with an N.")
    called_groups: dict[str, CalledCount] | None = Field(None, description="The same two for each group.")


class Alleles(_Table):
    _field: ClassVar[str] = "alleles"

    reference: str
    sequence: str
    start: int
    end: int
    size: int = Field(description="How many genomes are selected.")
    alleles: list[Allele]
    partial: list[str] = Field(description="Genomes that have a part of the region, and no whole copy.")
    absent: list[str] = Field(description="Genomes in which none of it was found.")
    warnings: list[str]

    def _columns_of_rows(self) -> Columns:
        rows = [(one, *group) for one in self.alleles for group in (one.groups or {}).items()]
        if not rows:
            return columns_of(Allele, self.alleles, without="groups called_groups")
        alleles, labels, counts = zip(*rows, strict=True)
        named = columns_of(Allele, alleles, without=" ".join(list(Allele.model_fields)[2:]))
        called = [count for one in self.alleles for count in (one.called_groups or {}).values()]
        named |= {"group": (str, list(labels))} | columns_of(GroupCount, counts)
        return named | (columns_of(CalledCount, called) if called else {})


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


class HitMap(_Reply, Tabular):
    """Positions count through each genome's sequences, end to end."""

    total: int
    length: int = Field(description="Of the longest genome searched.")
    width: int = Field(description="Of a cell, in bases.")
    rows: list[MapRow]
    cells: list[MapCell] = Field(description="Those with a hit.")
    skipped: list[str] = Field([], description="Damaged genomes that allow_partial left out.")

    def _columns(self) -> Columns:
        return columns_of(MapCell, self.cells)


class Variant(_Reply):
    """`ref` and `alt` are as in a normalised VCF, and `start` is that of `ref`."""

    sequence: str
    start: int
    end: int
    ref: str
    alt: str
    carriers: int
    called: int = Field(description="The genomes that are known to have it, or known to lack it.")
    frequency: float = Field(description="Among those.")
    group: str | None = Field(None, description="With `group_by`.")


class VariantCounts(_Reply):
    """The `size` of a cohort or a group counts its genomes that have a call."""

    reference: str
    variants: list[Variant] = Field(description="The rows that the name stands for. A carrier has all.")
    carriers: int
    called: int
    size: int = Field(description="How many genomes are selected.")
    cohorts: dict[str, CohortCount]
    groups: dict[str, GroupCount] | None = Field(None, description="With `group_by`. No value is the key ''.")
    warnings: list[str] = Field([], description="That `add` chose the reference, so positions are its own.")


class Block(_Reply):
    """A range of a genome, and the range of the reference that it copies."""

    sequence: str
    start: int
    end: int
    reference_sequence: str
    reference_start: int
    reference_end: int
    strand: Literal["+", "-"]


class GenomeBlocks(_Reply, Tabular):
    reference: str
    bases: int = Field(description="Of the genome, or of the region.")
    covered: int = Field(description="How many of them lie in `blocks`.")
    gap: int = Field(description="The widest gap that a block may bridge. With 0, each is an exact copy.")
    blocks: list[Block]

    def _columns(self) -> Columns:
        return columns_of(Block, self.blocks)
