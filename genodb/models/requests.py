"""Every request, defined once. Routes, the client, commands and operations all take these.

`genodb._app.operations.dispatch` names the operation that answers each.
"""

from collections.abc import Iterable
from typing import Literal, TypedDict

from genodb.models.base import Listed, ListedOrNone, Request, option

Names = str | Iterable[str]
Strand = Literal["both", "forward", "reverse"]
TextFormat = Literal["tsv", "csv", "bed", "jsonl"]
TableFormat = Literal[TextFormat, "columns"]
AlignmentFormat = Literal["tsv", "csv", "jsonl", "bed", "paf", "blast6", "fasta"]
WITHOUT_HEADING = ("bed", "jsonl", "paf", "blast6", "fasta")
Missing = Literal["reference", "N"]
Compression = Literal["gzip", "bgzf", "zstd"]
TokenScope = Literal["read", "write", "admin"]
NamedQuery = tuple[str | None, str]  # the name, if it has one, and the sequence
NamedPair = tuple[str | None, str, str]  # and here the forward and the reverse primer

# The most in one request, which holds them all in memory.
MOST_QUERIES = 1_000_000
MOST_QUERY_BASES = 1_000_000_000
MOST_PAIRS = 100_000
MOST_REGIONS = 1_000_000


class Named(Request):
    name: str


class Paging(Request):
    limit: int = option(1000, "The most items on a page.", ge=1, le=100_000)
    cursor: str | None = option(None, "`next` of the page before.")


class Selection(Request):
    """The union of these cohorts and genomes, or with neither all genomes, narrowed by the rest."""

    cohorts: Listed = option((), "Only these cohorts, with any genomes that are named.")
    genomes: Listed = option((), "Only these genomes, with any cohorts that are named.")
    where: Listed = option((), "Conditions on metadata, such as date>=2020-03.")
    with_variant: ListedOrNone = option(None, "Only carriers of all of these: A23403G, or chr20:1000:A:G.")


class SelectionKeywords(TypedDict, total=False):
    """The fields above as `**options`. Only type checkers read these, and cannot derive them."""

    cohorts: Names
    genomes: Names
    where: Names
    with_variant: Names


EVERYTHING = Selection()


class Searching(Selection):
    allow_partial: bool = option(False, "Leave damaged genomes out, in place of failing.")


class SearchingKeywords(SelectionKeywords, total=False):
    allow_partial: bool


class Grouping(Request):
    group_by: ListedOrNone = option(None, "Count the carriers for each value of these columns of metadata.")


class OneQuery(Request):
    q: str = option(..., "From 1 to 1,000,000 bases.", examples=["ACCTACAC"])


class Batch(Searching):
    plural = True
    format: TableFormat | None = option(None, "By default as Accept says.")


class SearchOptions(Searching):
    strand: Strand = "both"
    mismatches: int = option(0, "The most substitutions in a hit.", ge=0)
    edits: int = option(0, "The most substitutions, insertions and deletions in a hit.", ge=0)
    flank: int = option(0, "How many bases to give on each side of a hit.", ge=0)
    circular: bool = option(False, "Join each sequence's end to its start.")
    pam: str | None = option(None, "A motif, such as NGG, that must lie next to the query with no mismatch.")
    pam_side: int = option(3, "3 or 5: the side of the query on which `pam` lies.", ge=3, le=5)


class SearchKeywords(SearchingKeywords, total=False):
    strand: Strand
    mismatches: int
    edits: int
    flank: int
    circular: bool
    pam: str | None
    pam_side: int


class FindHits(OneQuery, SearchOptions, Paging, route="POST /v1/search/page"):
    """One page of a query's hits. The query may hold IUPAC codes."""

    explain: bool = option(False, "Report the hits of each case, and the bases decompressed.")


class CountHits(OneQuery, SearchOptions, Grouping, route="POST /v1/search/counts"):
    """A query's hits in each genome, and its carriers in each cohort."""


class MapHits(OneQuery, SearchOptions, route="POST /v1/search/map"):
    """A query's hits, counted on a grid of genomes by positions."""

    rows: int = option(20, "The most bands of genomes.", ge=1, le=200)
    columns: int = option(100, "The most ranges of positions.", ge=1, le=500)


class FindLocusHits(OneQuery, Searching, Paging, route="POST /v1/search/locus"):
    """One page of the hits behind a locus. Give the fields of its row, and the options that found it."""

    reference: str | None = option(None, "Leave the place out for a locus that the references lack.")
    sequence: str | None = None
    start: int | None = option(None, "0-based, as the locus has it.", ge=0, le=1 << 62)
    end: int | None = option(None, "Exclusive.", ge=0, le=1 << 62)
    strand: Literal["+", "-"] = "+"
    matched: str | None = option(None, "Only this text. By default, all at the place.")
    mismatches: int = option(0, "The most substitutions in a hit.", ge=0)
    pam: str | None = option(None, "A motif, such as NGG, that must lie next to the query with no mismatch.")
    pam_side: int = option(3, "3 or 5: the side of the query on which `pam` lies.", ge=3, le=5)


class SearchMany(Batch, SearchOptions, Grouping, route="POST /v1/search"):
    """Every hit of many queries, streamed. It runs for as long as the client reads."""

    queries: Iterable[NamedQuery]
    count: bool = option(False, "Give hits for each query and genome, in place of the hits.")
    by_locus: bool = option(
        False, "Give each distinct text at each place of the reference, with its carriers."
    )


class MatchOptions(Searching):
    min_length: int = option(31, "The shortest match to give; 10 at least.")
    strand: Strand = "both"


class MatchKeywords(SearchingKeywords, total=False):
    min_length: int
    strand: Strand


class FindMatches(OneQuery, MatchOptions, Paging, route="POST /v1/matches/page"):
    """One page of the maximal exact matches between a query and each genome."""


class CoverQuery(OneQuery, MatchOptions, route="POST /v1/matches/coverage"):
    """The share of a query that each genome's matches cover."""


class MatchMany(Batch, MatchOptions, route="POST /v1/matches"):
    """Every match of many queries, streamed. It runs for as long as the client reads."""

    queries: Iterable[NamedQuery]
    coverage: bool = option(False, "Give each genome's share of each query instead.")


class AlignLimits(Request):
    min_identity: float = option(80.0, "The percentage of an alignment's columns that match.", ge=0, le=100)
    min_coverage: float = option(80.0, "The percentage of the query that it spans.", ge=0, le=100)


class CountCopies(OneQuery, Searching, AlignLimits, Grouping, route="POST /v1/align/counts"):
    """A gene's copies in each genome, and its carriers in each cohort."""


class AlignMany(Batch, AlignLimits, Grouping, route="POST /v1/align"):
    """The local alignments of queries of 50 bases to 1 Mb. It runs for as long as the client waits."""

    queries: Iterable[NamedQuery]
    format: Literal[AlignmentFormat, "columns"] | None = option(None, "By default as Accept says.")  # type: ignore[assignment]
    best: bool = option(False, "Keep only the best query at each place.")
    matrix: bool = option(False, "Give each genome's copies of each query, in place of the alignments.")
    flank: int = option(0, "How many bases to give on each side of an alignment.", ge=0)
    alleles: bool = option(False, "Number each query's distinct copies, the commonest first.")


class AlignKeywords(SearchingKeywords, total=False):
    min_identity: float
    min_coverage: float
    best: bool
    alleles: bool
    flank: int


class PrimerOptions(Request):
    mismatches: int = option(0, "The most in each primer.", ge=0)
    three_prime_mismatches: int | None = option(None, "The most in its last 5 bases.", ge=0)
    min_length: int = option(0, "Of a product, with its primers.", ge=0)
    max_length: int = option(5000, "Of a product, with its primers.", ge=0)
    circular: bool = option(False, "Join each sequence's end to its start.")


class PrimerKeywords(SearchingKeywords, total=False):
    mismatches: int
    three_prime_mismatches: int | None
    min_length: int
    max_length: int
    circular: bool


class OnePair(Searching, PrimerOptions):
    forward: str = option(..., "5' to 3', as bases or IUPAC codes.", examples=["GACCCCAAAATCAGCGAAAT"])
    reverse: str = option(..., "5' to 3' too, as it is ordered.", examples=["TCTGGTTACTGCCAGTTGAATCTG"])


class FindProducts(OnePair, Paging, route="POST /v1/pcr/page"):
    """One page of a primer pair's products."""

    amplicon: bool = option(False, "Give each product's bases.")


class CountProducts(OnePair, Grouping, route="POST /v1/pcr/counts"):
    """A pair's products in each genome, and how many of each cohort have any."""


class FindFailures(OnePair, Paging, route="POST /v1/pcr/failures"):
    """One page of the genomes without a product, each with the cause."""


class AmplifyMany(Batch, PrimerOptions, Grouping, route="POST /v1/pcr"):
    """The products, counts or failures of many pairs, streamed. It runs for as long as the client reads."""

    pairs: Iterable[NamedPair] = ()
    table: str | None = option(None, "Further pairs, as a text that POST /v1/primers reads.")
    report: Literal["products", "counts", "failures"] = "products"
    amplicon: bool = option(False, "Give each product's bases.")


class ReadQueries(Request, route="POST /v1/queries"):
    reference: str | None = option(None, "For a BED file without bases, where it is in doubt.")
    unwrap: bool = option(False, "Take bare lines of one width, 50 at least, for one sequence.")


class ReadPrimers(Request, route="POST /v1/primers"):
    reference: str | None = option(None, "For a BED file without bases, where it is in doubt.")


class ListAlleles(Selection, Grouping, route="POST /v1/alleles"):
    """The distinct sequences that genomes have at a region of their reference, commonest first."""

    region: str = option(..., "Of the reference: 1-based, inclusive.", examples=["chr1:1-8"])
    reference: str | None = option(None, "Needless where only one has the region's sequence.")


class ListVariants(Selection, Grouping, route="POST /v1/variants"):
    """The differences from a reference, with their carriers, streamed in its order."""

    regions: Listed = option((), "1-based, inclusive. By default, everything.", examples=[["chr1:1-8"]])
    reference: str | None = option(None, "Needless where only one is in question.")
    format: Literal["tsv", "csv", "jsonl", "vcf", "columns"] = "jsonl"


class CountVariant(Selection, Grouping, route="POST /v1/variants/counts"):
    """One variant's carriers, among the genomes of each cohort that have a call."""

    variant: str = option(..., "As `with_variant` takes it.", examples=["chr1:51:C:A"])


class Regions(Request):
    regions: Listed = option((), "As in samtools: 1-based, inclusive.", examples=[["chr1:1-8"]])
    bed: str | None = option(None, "The text of a BED file. Its rows follow the regions.")
    reverse_complement: bool = False
    stranded: bool = option(False, "Give the reverse complement of the BED file's rows on the minus strand.")


class GetGenome(Named, Regions, route="POST /v1/fasta/{name}"):
    """Download a genome, or regions of it."""


class GetGenomes(Selection, Regions, route="POST /v1/fasta"):
    """Download many genomes as one FASTA with PanSN headers: whole, or at regions of their reference."""

    reference: str | None = option(None, "Needless where only one has each region's sequence.")


class ExportGenomes(Selection, route="POST /v1/export"):
    """Download a tar: a file for each genome, then a table of their names, files, cohorts and metadata."""

    compress: Compression | None = option(None, "Of each genome's file.")


class StoredFile(Named):
    files: Literal["files", "reference-files"]


class GetFile(StoredFile, route="GET /v1/{files}/{name}.fa"):
    start: int = 0  # The client sends these two as a Range.
    end: int | None = None


class GetFileIndex(StoredFile, route="GET /v1/{files}/{name}.fa.fai"): ...


class GetSequence(Request, route="GET /sequence/{digest}"):
    digest: str
    start: int | None = None
    end: int | None = None


class DescribeSequence(Request, route="GET /sequence/{digest}/metadata"):
    digest: str


class DescribeService(Request, route="GET /sequence/service-info"): ...


class ShowBlocks(Named, route="GET /v1/blocks/{name}"):
    """What a genome copies from its reference. Neighbours are joined until they fit `limit`."""

    reference: str | None = option(None, "By default the genome's first.")
    region: str | None = option(None, "Of the genome, as samtools writes one.")
    limit: int = option(1000, "The most blocks to give.", ge=1, le=100_000)


class AddOptions(Request):
    references: Listed = option((), "By default, the closest to each genome.")
    cohorts: Listed = option((), "Cohorts to join; a new one is made.")
    method: str = option("default", "How to find what the genome shares with its references.")
    pack: bool = option(True, "False leaves them loose in a folder. A server packs later in any case.")
    checksums: bool = option(True, "False leaves those of a VCF's haplotypes empty, which is quicker.")
    ungap: bool = option(False, "Store an alignment's sequences without their gaps, `-` and `.`.")
    # Every request has a method `replace`. The underscore does not travel.
    replace_: bool = option(False, "Replace a genome of the same name. Its cohorts and metadata stay.")
    pass_only: bool = option(False, "Leave out the calls of a VCF that failed a filter.")
    missing: Missing = option("reference", "What a genome gets where its VCF has no call.")
    sample: str | None = option(None, "A name for the one sample of a VCF, in place of its own.")


class PutGenome(Named, AddOptions, route="PUT /v1/genomes/{name}"): ...


class PostGenomes(AddOptions, route="POST /v1/genomes"):
    split: bool = option(False, "Make a genome of each record, named after it.")


class ListGenomes(Selection, Paging, route="GET /v1/genomes"):
    """One page of the genomes, in the order of adding."""

    containing: str = option("", "Only those whose names hold this text, in any case.")
    metadata: bool = option(False, "Give the page's metadata too.")
    checksums: bool = option(True, "False leaves those that are not computed yet empty, which is quicker.")


class ShowGenome(Named, route="GET /v1/genomes/{name}"):
    """A genome, with its sequences and metadata."""


class RenameGenome(Named, route="PATCH /v1/genomes/{name}"):
    """Give a genome another name. Its cohorts and metadata stay."""

    new_name: str = option(..., "No other genome may have it.", examples=["HG002.v2"])


class RemoveGenome(Named, route="DELETE /v1/genomes/{name}"):
    """Hide a genome at once. The next compaction erases its bytes."""


class Members(Selection):
    """Here an empty selection means no genome, and `where` or `with_variant` alone chooses from all."""

    plural = True


class RemoveGenomes(Members, route="POST /v1/remove"):
    """Remove all of these genomes, or none if one is unknown."""


class PutReference(Named, route="PUT /v1/references/{name}"): ...


class ListReferences(Paging, route="GET /v1/references"):
    """One page of the references."""


class ShowReference(Named, route="GET /v1/references/{name}"):
    """A reference, with its sequences."""


class DeleteReference(Named, route="DELETE /v1/references/{name}"):
    """Delete a reference that no genome uses."""


class ListCohorts(Paging, route="GET /v1/cohorts"):
    """One page of the cohorts."""


class ShowCohort(Named, route="GET /v1/cohorts/{name}"):
    """A cohort, with its genomes."""


class SetCohort(Named, Members, route="PUT /v1/cohorts/{name}"):
    """Make the cohort hold exactly these genomes."""


class ChangeCohort(Named, route="PATCH /v1/cohorts/{name}"):
    """Add and remove members in one step."""

    add: Listed = option((), "Names of genomes.")
    remove: Listed = option((), "Names of genomes.")


class DeleteCohort(Named, route="DELETE /v1/cohorts/{name}"):
    """Delete a cohort. Its genomes stay."""


class ImportMetadata(Request, route="POST /v1/metadata"):
    key: str | None = option(None, "The column of names; by default the one that names the most.")
    date_order: Literal["dmy", "mdy"] | None = option(None, "For dates such as 01/02/2024.")
    decimal: Literal["point", "comma"] | None = option(None, "The decimal mark, for numbers such as 1.200.")
    encoding: str | None = option(None, "By default UTF-8, UTF-16 or else Windows-1252.")


class ExportMetadata(Selection, route="GET /v1/metadata"):
    """The metadata as a table. A cell that a spreadsheet would run as a formula has a `'` before it."""

    format: Literal["tsv", "csv", "columns"] = "tsv"


class ListColumns(Selection, route="GET /v1/metadata/columns"):
    """Each column, with its commonest values among the selected genomes."""

    values: int = option(20, "The most values to give for a column.", ge=0, le=100_000)


class RemoveColumn(Named, route="DELETE /v1/metadata/columns/{name}"):
    """Erase a column from every genome."""


class CreateToken(Request, route="POST /v1/tokens"):
    """Make a token. Its text is shown only here. From the first one on, every request needs a token."""

    plural = True
    name: str | None = option(None, "What lists and logs call it.")
    scope: TokenScope = option("read", "Each includes those before it.")
    cohorts: Listed = option((), "It sees only these. Without any, it sees everything.")


class ListTokens(Request, route="GET /v1/tokens"):
    """The tokens in force."""


class RevokeToken(Named, route="DELETE /v1/tokens/{name}"):
    """Revoke a token, at once and in every worker."""


class ShowStats(Request, route="GET /v1/stats"):
    """How much the archive holds."""


class VerifyArchive(Request, route="POST /v1/verify"): ...


class CompactArchive(Request, route="POST /v1/compact"): ...


class ShowJob(Request, route="GET /v1/jobs/{id}"):
    """A job's progress, then its result or its error."""

    id: str


class ShowMetrics(Request, route="GET /metrics"): ...


class Health(Request, route="GET /health"): ...
