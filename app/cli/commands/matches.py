"""genodb matches"""

from typing import Annotated

import typer

from genodb._app.cli.options import Cohorts, Genomes, Where, selection_of
from genodb._app.cli.searching import (
    AllowPartial,
    HitFormat,
    QueryFile,
    Strand,
    named_queries,
    refuse_bed,
    write_table,
)
from genodb._app.cli.target import Target, targeted

commands = typer.Typer()


@commands.command("matches")
@targeted
def matches(
    target: Target,
    sequences: Annotated[
        list[str] | None, typer.Argument(metavar="SEQUENCE", help="A gene or plasmid.")
    ] = None,
    queries: QueryFile = None,
    cohorts: Cohorts = None,
    genomes: Genomes = None,
    where: Where = None,
    min_length: Annotated[int, typer.Option(min=1, metavar="N", help="The shortest match to print.")] = 31,
    strand: Strand = "both",
    coverage: Annotated[
        bool,
        typer.Option("--coverage", help="Print each genome's share of the query, in place of its matches."),
    ] = False,
    table_format: HitFormat = "tsv",
    allow_partial: AllowPartial = False,
) -> None:
    """Print the maximal exact matches between a long query and each genome."""
    named = named_queries(sequences, queries)
    if coverage:
        refuse_bed("shares", table_format)
    if target.remote:
        download = target.client().matches_table(
            named,
            format=table_format,
            coverage=coverage,
            cohorts=cohorts or (),
            genomes=genomes or (),
            where=where or (),
            min_length=min_length,
            strand=strand,
            allow_partial=allow_partial,
        )
        write_table(iter(download), download.skipped)
    else:
        from genodb._app.operations.searching.matches import MatchOptions, matches_table

        options = MatchOptions(selection_of(cohorts, genomes, where), strand, min_length, allow_partial)
        table = matches_table(target.archive(), named, options, table_format=table_format, coverage=coverage)
        write_table(table.chunks, table.skipped)
