"""genodb pcr"""

from typing import Annotated, Any, Literal

import typer

from genodb._app.cli.options import Cohorts, Genomes, GroupBy, Where, open_input, selection_of
from genodb._app.cli.searching import AllowPartial, Circular, HitFormat, refuse_bed, write_table
from genodb._app.cli.target import Target, targeted

commands = typer.Typer()


@commands.command("pcr")
@targeted
def pcr(
    target: Target,
    forward: Annotated[str | None, typer.Argument(metavar="FORWARD", help="5' to 3'.")] = None,
    reverse: Annotated[str | None, typer.Argument(metavar="REVERSE", help="5' to 3' too.")] = None,
    primers: Annotated[
        str | None, typer.Option(metavar="TABLE", help="CSV or TSV: name, forward, reverse; - is stdin.")
    ] = None,
    cohorts: Cohorts = None,
    genomes: Genomes = None,
    where: Where = None,
    mismatches: Annotated[int, typer.Option(min=0, metavar="K", help="The most in each primer.")] = 0,
    three_prime_mismatches: Annotated[
        int | None, typer.Option(min=0, metavar="K", help="The most of those in its last 5 bases.")
    ] = None,
    min_length: Annotated[int, typer.Option(min=0, metavar="N", help="Of a product, with its primers.")] = 0,
    max_length: Annotated[
        int, typer.Option(min=0, metavar="N", help="Of a product, with its primers.")
    ] = 5000,
    circular: Circular = False,
    amplicon: Annotated[bool, typer.Option("--amplicon", help="Add each product's bases.")] = False,
    count: Annotated[
        bool, typer.Option("--count", help="Print the number of products in each genome.")
    ] = False,
    failures: Annotated[
        bool, typer.Option("--failures", help="Print the genomes without a product, and why.")
    ] = False,
    group_by: GroupBy = None,
    table_format: HitFormat = "tsv",
    allow_partial: AllowPartial = False,
) -> None:
    """Print the products of primer pairs, or the genomes in which they fail."""
    if reverse is None and (forward is not None or primers is None):
        raise typer.BadParameter("give FORWARD and REVERSE, or --primers TABLE")
    count = count or group_by is not None
    if amplicon + count + failures > 1:
        raise typer.BadParameter("give only one of --amplicon, --count or --group-by, and --failures")
    report: Literal["products", "counts", "failures"] = (
        "counts" if count else "failures" if failures else "products"
    )
    if report != "products":
        refuse_bed(report, table_format)
    pairs: list[tuple[str | None, str, str]] = (
        [] if forward is None or reverse is None else [(None, forward, reverse)]
    )
    if primers is not None:
        from genodb._app.formats.tables.primers import read_pairs

        with open_input(primers) as source:
            pairs += read_pairs(source)
    conditions: dict[str, Any] = {
        "mismatches": mismatches,
        "three_prime_mismatches": three_prime_mismatches,
        "min_length": min_length,
        "max_length": max_length,
        "circular": circular,
    }
    if target.remote:
        download = target.client().pcr_table(
            pairs,
            format=table_format,
            report=report,
            group_by=group_by,
            amplicon=amplicon,
            cohorts=cohorts or (),
            genomes=genomes or (),
            where=where or (),
            allow_partial=allow_partial,
            **conditions,
        )
        write_table(iter(download), download.skipped)
    else:
        from genodb._app.operations.searching.pcr import Conditions, PcrOptions, pcr_table

        options = PcrOptions(
            Conditions(**conditions), selection_of(cohorts, genomes, where), amplicon, allow_partial
        )
        table = pcr_table(
            target.archive(), pairs, options, table_format=table_format, report=report, group_by=group_by
        )
        write_table(table.chunks, table.skipped)
