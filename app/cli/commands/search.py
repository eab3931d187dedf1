"""genodb search"""

from collections.abc import Iterator
from typing import Annotated, Literal

import typer

from app.cli.options import Cohorts, Genomes, GroupBy, Where, open_input, selection_of
from app.cli.output import warn, write
from app.cli.target import Target, targeted

commands = typer.Typer()


@commands.command("search")
@targeted
def search(
    target: Target,
    sequences: Annotated[
        list[str] | None, typer.Argument(metavar="SEQUENCE", help="Bases or IUPAC codes.")
    ] = None,
    queries: Annotated[
        str | None, typer.Option(metavar="FILE", help="FASTA, or one sequence a line; - is stdin.")
    ] = None,
    cohorts: Cohorts = None,
    genomes: Genomes = None,
    where: Where = None,
    strand: Annotated[Literal["both", "forward", "reverse"], typer.Option(help="Where to look.")] = "both",
    mismatches: Annotated[int, typer.Option(min=0, metavar="K", help="The most substitutions in a hit.")] = 0,
    count: Annotated[bool, typer.Option("--count", help="Print the number of hits in each genome.")] = False,
    group_by: GroupBy = None,
    table_format: Annotated[
        Literal["tsv", "bed", "jsonl"], typer.Option("--format", help="Of the rows.")
    ] = "tsv",
    allow_partial: Annotated[
        bool, typer.Option("--allow-partial", help="Leave damaged genomes out, in place of failing.")
    ] = False,
) -> None:
    """Print every hit. Positions are 0-based and end-exclusive, on the forward strand."""
    if not sequences and queries is None:
        raise typer.BadParameter("give a SEQUENCE, or --queries FILE")
    if (count or group_by is not None) and table_format == "bed":
        raise typer.BadParameter("counts have no positions; use tsv or jsonl", param_hint="--format")
    named = _named_queries(sequences or [], queries)
    if target.remote:
        download = target.client().search_table(
            named,
            format=table_format,
            count=count,
            group_by=group_by,
            cohorts=cohorts or (),
            genomes=genomes or (),
            where=where or (),
            strand=strand,
            mismatches=mismatches,
            allow_partial=allow_partial,
        )
        chunks, skipped = iter(download), download.skipped
    else:
        from app.operations.search import SearchOptions, search_table

        options = SearchOptions(
            selection=selection_of(cohorts, genomes, where),
            strand=strand,
            mismatches=mismatches,
            allow_partial=allow_partial,
        )
        table = search_table(
            target.archive(), named, options, table_format=table_format, count=count, group_by=group_by
        )
        chunks, skipped = table.chunks, table.skipped
    try:
        write(chunks)
    finally:
        warn(skipped, "left out as damaged")


def _named_queries(sequences: list[str], path: str | None) -> Iterator[tuple[str | None, str]]:
    yield from ((None, sequence) for sequence in sequences)
    if path is not None:
        from app.operations.queries import read_queries

        with open_input(path) as source:
            yield from read_queries(source)
