"""genodb search"""

from typing import Annotated

import typer

from genodb._app.cli.options import Cohorts, Genomes, GroupBy, Scheduler, Where, selection_of
from genodb._app.cli.searching import (
    AllowPartial,
    Circular,
    HitFormat,
    QueryFile,
    Strand,
    named_queries,
    refuse_bed,
    write_table,
)
from genodb._app.cli.target import Target, targeted

commands = typer.Typer()


@commands.command("search")
@targeted
def search(
    target: Target,
    sequences: Annotated[
        list[str] | None, typer.Argument(metavar="SEQUENCE", help="Bases or IUPAC codes.")
    ] = None,
    queries: QueryFile = None,
    cohorts: Cohorts = None,
    genomes: Genomes = None,
    where: Where = None,
    strand: Strand = "both",
    mismatches: Annotated[int, typer.Option(min=0, metavar="K", help="The most substitutions in a hit.")] = 0,
    edits: Annotated[
        int, typer.Option(min=0, metavar="K", help="The most substitutions, insertions and deletions.")
    ] = 0,
    flank: Annotated[int, typer.Option(min=0, metavar="N", help="Add the bases on each side of a hit.")] = 0,
    circular: Circular = False,
    count: Annotated[bool, typer.Option("--count", help="Print the number of hits in each genome.")] = False,
    group_by: GroupBy = None,
    table_format: HitFormat = "tsv",
    allow_partial: AllowPartial = False,
    scheduler: Scheduler = None,
) -> None:
    """Print every hit. Positions are 0-based and end-exclusive, on the forward strand."""
    named = named_queries(sequences, queries)
    if count or group_by is not None:
        refuse_bed("counts", table_format)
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
            edits=edits,
            flank=flank,
            circular=circular,
            allow_partial=allow_partial,
        )
        write_table(iter(download), download.skipped)
    else:
        from genodb._app.operations.searching.search import HERE, SearchOptions, search_table

        archive, searcher = target.archive(), HERE
        if scheduler is not None:
            from genodb._app.operations.cluster.searching import ClusterSearcher

            searcher = ClusterSearcher(target.cluster(archive, scheduler))
        options = SearchOptions(
            selection=selection_of(cohorts, genomes, where),
            strand=strand,
            mismatches=mismatches,
            edits=edits,
            flank=flank,
            circular=circular,
            allow_partial=allow_partial,
        )
        table = search_table(
            archive,
            named,
            options,
            table_format=table_format,
            count=count,
            group_by=group_by,
            searcher=searcher,
        )
        write_table(table.chunks, table.skipped)
