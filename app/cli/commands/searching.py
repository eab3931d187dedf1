"""genodb search, matches, pcr, alleles"""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, Unpack

import click

from genodb import models
from genodb._app.cli.declaring import Argument, Option
from genodb._app.cli.options import GroupBy, OnReference, RowFormat, Scheduler, open_named
from genodb._app.cli.output import row, warn, write, write_download, write_lines, write_rows
from genodb._app.cli.target import Target, command
from genodb.models import requests
from genodb.models.requests import SelectionKeywords

commands = click.Group()
_CALLED = ("called", "called_frequency")

QueryFile = Annotated[
    str | None,
    Option("--queries", metavar="FILE", help="FASTA, a table, or one sequence a line; - is stdin."),
]
Strand = Annotated[Literal["both", "forward", "reverse"], Option(help="Where to look.")]
HitFormat = Annotated[requests.TextFormat, Option("--format", help="Of the rows.")]
Circular = Annotated[bool, Option("--circular", help="Join each sequence's end to its start.")]
AllowPartial = Annotated[
    bool, Option("--allow-partial", help="Leave damaged genomes out, in place of failing.")
]


@command(commands, "search")
def search(
    target: Target,
    sequences: Annotated[Sequence[str], Argument(metavar="SEQUENCE", help="Bases or IUPAC codes.")] = (),
    queries: QueryFile = None,
    strand: Strand = "both",
    mismatches: Annotated[int, Option(min=0, metavar="K", help="The most substitutions in a hit.")] = 0,
    edits: Annotated[
        int, Option(min=0, metavar="K", help="The most substitutions, insertions and deletions.")
    ] = 0,
    flank: Annotated[int, Option(min=0, metavar="N", help="Add the bases on each side of a hit.")] = 0,
    circular: Circular = False,
    pam: Annotated[
        str | None,
        Option(metavar="MOTIF", help="Only hits next to this motif, which allows no mismatch: NGG."),
    ] = None,
    pam_side: Annotated[Literal["3", "5"], Option("--pam-side", help="The motif's side of the query.")] = "3",
    by_locus: Annotated[
        bool, Option("--by-locus", help="Print each distinct text at each place of the reference instead.")
    ] = False,
    count: Annotated[bool, Option("--count", help="Print the number of hits in each genome.")] = False,
    group_by: GroupBy = (),
    table_format: HitFormat = "tsv",
    allow_partial: AllowPartial = False,
    scheduler: Scheduler = None,
    **selection: Unpack[SelectionKeywords],
) -> None:
    """Print every hit. Positions are 0-based and end-exclusive, on the forward strand."""
    if pam is None and pam_side == "5":
        raise click.BadParameter("--pam-side needs a motif, as in --pam TTTV")
    if count or group_by:
        _refuse_bed("counts", table_format)
    named = named_queries(target, sequences, queries)
    download = target.open(scheduler=scheduler).search_table(
        named,
        format=table_format,
        count=count,
        group_by=group_by,
        strand=strand,
        mismatches=mismatches,
        edits=edits,
        flank=flank,
        pam=pam,
        pam_side=int(pam_side),
        by_locus=by_locus,
        circular=circular,
        allow_partial=allow_partial,
        **selection,
    )
    write_download(download)


@command(commands, "matches")
def matches(
    target: Target,
    sequences: Annotated[Sequence[str], Argument(metavar="SEQUENCE", help="A gene or plasmid.")] = (),
    queries: QueryFile = None,
    min_length: Annotated[int, Option(min=1, metavar="N", help="The shortest match to print.")] = 31,
    strand: Strand = "both",
    coverage: Annotated[
        bool,
        Option("--coverage", help="Print each genome's share of the query, in place of its matches."),
    ] = False,
    table_format: HitFormat = "tsv",
    allow_partial: AllowPartial = False,
    **selection: Unpack[SelectionKeywords],
) -> None:
    """Print the maximal exact matches between a long query and each genome."""
    if coverage:
        _refuse_bed("shares", table_format)
    named = named_queries(target, sequences, queries)
    download = target.open().matches_table(
        named,
        format=table_format,
        coverage=coverage,
        min_length=min_length,
        strand=strand,
        allow_partial=allow_partial,
        **selection,
    )
    write_download(download)


@command(commands, "pcr")
def pcr(
    target: Target,
    forward: Annotated[str | None, Argument(metavar="FORWARD", help="5' to 3'.")] = None,
    reverse: Annotated[str | None, Argument(metavar="REVERSE", help="5' to 3' too.")] = None,
    primers: Annotated[
        str | None,
        Option(metavar="TABLE", help="Pairs, an order sheet, FASTA or a scheme's BED; - is stdin."),
    ] = None,
    reference: Annotated[
        str | None, Option(metavar="NAME", help="That of a BED file without bases, if it is in doubt.")
    ] = None,
    mismatches: Annotated[int, Option(min=0, metavar="K", help="The most in each primer.")] = 0,
    three_prime_mismatches: Annotated[
        int | None, Option(min=0, metavar="K", help="The most of those in its last 5 bases.")
    ] = None,
    min_length: Annotated[int, Option(min=0, metavar="N", help="Of a product, with its primers.")] = 0,
    max_length: Annotated[int, Option(min=0, metavar="N", help="Of a product, with its primers.")] = 5000,
    circular: Circular = False,
    amplicon: Annotated[bool, Option("--amplicon", help="Add each product's bases.")] = False,
    count: Annotated[bool, Option("--count", help="Print the number of products in each genome.")] = False,
    failures: Annotated[
        bool, Option("--failures", help="Print the genomes without a product, and why.")
    ] = False,
    group_by: GroupBy = (),
    table_format: HitFormat = "tsv",
    allow_partial: AllowPartial = False,
    **selection: Unpack[SelectionKeywords],
) -> None:
    """Print the products of primer pairs, or the genomes in which they fail."""
    if reverse is None and (forward is not None or primers is None):
        raise click.BadParameter("give FORWARD and REVERSE, or --primers TABLE")
    count = count or bool(group_by)
    if amplicon + count + failures > 1:
        raise click.BadParameter("give only one of --amplicon, --count or --group-by, and --failures")
    wanted: Literal["products", "counts", "failures"] = (
        "counts" if count else "failures" if failures else "products"
    )
    if wanted != "products":
        _refuse_bed(wanted, table_format)
    pairs: list[requests.NamedPair] = [] if forward is None or reverse is None else [(None, forward, reverse)]
    archive = target.open()
    if primers is not None:
        with open_named(primers) as source:
            found = archive.read_primers(source, reference=reference)
        warn(found.warnings)
        pairs += found
    download = archive.pcr_table(
        pairs,
        format=table_format,
        report=wanted,
        group_by=group_by,
        amplicon=amplicon,
        mismatches=mismatches,
        three_prime_mismatches=three_prime_mismatches,
        min_length=min_length,
        max_length=max_length,
        circular=circular,
        allow_partial=allow_partial,
        **selection,
    )
    write_download(download)


@command(commands, "alleles")
def alleles(
    target: Target,
    region: Annotated[str, Argument(metavar="REGION", help="Of the reference, as chr1:1,000-1,020.")],
    reference: OnReference = None,
    group_by: GroupBy = (),
    row_format: RowFormat = "tsv",
    **selection: Unpack[SelectionKeywords],
) -> None:
    """List the distinct sequences that genomes have at a region of the reference, and their carriers."""
    from genodb._app.archive.names import listing
    from genodb._app.formats.tables.sheets import write_sheet

    found = target.open().alleles(region, reference=reference, group_by=group_by, **selection)
    warn(found.warnings)
    for names, fault in ((found.partial, "only a part"), (found.absent, "none")):
        warn([f"no allele, with {fault} of the region: {listing(names)}"] if names else [])
    if row_format == "jsonl":
        write_lines(allele.model_dump_json(exclude_none=True) for allele in found.alleles)
    elif group_by:
        write([write_sheet(_group_rows(found), "," if row_format == "csv" else "\t")])
    else:
        write_rows(_rows(found), row_format)


def _rows(found: "models.Alleles") -> Iterator[list[object]]:
    yield ["allele", "is_reference", "carriers", "size", "frequency", "genomes", *_CALLED]
    for one in found.alleles:
        counts = one.carriers, found.size, str(one.frequency)
        yield [one.sequence, one.is_reference, *counts, one.genomes, *_called(one)]


def _group_rows(found: "models.Alleles") -> Iterator[list[str]]:
    yield ["allele", "is_reference", "group", "carriers", "size", "frequency", *_CALLED]
    for one in found.alleles:
        called = one.called_groups or {}
        for label, group in (one.groups or {}).items():
            counts = map(str, (group.carriers, group.size, group.frequency))
            yield [one.sequence, row([one.is_reference]), label, *counts, *_called(called[label])]


def _called(one: "models.Allele | models.CalledCount") -> list[str]:
    return [str(one.called), "" if one.called_frequency is None else str(one.called_frequency)]


def named_queries(
    target: Target, sequences: Sequence[str], path: str | None
) -> Iterator[requests.NamedQuery]:
    if not sequences and path is None:
        raise click.BadParameter("give a SEQUENCE, or --queries FILE")

    def queries() -> Iterator[requests.NamedQuery]:
        yield from ((None, sequence) for sequence in sequences)
        if path is not None:
            from genodb._app.formats.sequences.queries import layout_of, read_queries
            from genodb._app.formats.streams import Input

            with open_named(path) as file:
                if layout_of(source := Input(file)) != "table":
                    yield from read_queries(source)  # It may be longer than a request.
                    return
                found = target.open().read_queries(source)
            warn(found.warnings)
            yield from found

    return queries()


def _refuse_bed(rows: str, table_format: str) -> None:
    if table_format == "bed":
        raise click.BadParameter(f"{rows} have no positions; use tsv, csv or jsonl", param_hint="--format")
