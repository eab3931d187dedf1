"""genodb align"""

from collections.abc import Sequence
from typing import Annotated, Unpack

import click

from genodb._app.cli.commands.searching import AllowPartial, QueryFile, named_queries
from genodb._app.cli.declaring import Argument, Option
from genodb._app.cli.options import GroupBy, Scheduler
from genodb._app.cli.output import write_download
from genodb._app.cli.target import Target, command
from genodb.models.requests import AlignmentFormat, SelectionKeywords

commands = click.Group()


def _percentage(text: str) -> Option:
    return Option(metavar="PERCENT", type=click.FloatRange(0, 100), help=text)


@command(commands, "align")
def align(
    target: Target,
    sequences: Annotated[Sequence[str], Argument(metavar="SEQUENCE", help="50 bases to 1 Mb.")] = (),
    queries: QueryFile = None,
    min_identity: Annotated[float, _percentage("Of an alignment's columns that match.")] = 80,
    min_coverage: Annotated[float, _percentage("Of the query that an alignment spans.")] = 80,
    best: Annotated[bool, Option("--best", help="Keep only the best query at each place.")] = False,
    alleles: Annotated[bool, Option("--alleles", help="Give equal copies the same number.")] = False,
    matrix: Annotated[bool, Option("--matrix", help="Print each genome's copies of each query.")] = False,
    group_by: GroupBy = (),
    flank: Annotated[int, Option(min=0, metavar="N", help="Add the bases on each side of a match.")] = 0,
    table_format: Annotated[AlignmentFormat, Option("--format", help="Of the rows.")] = "tsv",
    allow_partial: AllowPartial = False,
    scheduler: Scheduler = None,
    **selection: Unpack[SelectionKeywords],
) -> None:
    """Print every copy of a gene, operon or plasmid, with its identity and coverage."""
    if matrix and group_by:
        raise click.BadParameter("give --matrix or --group-by, not both")
    if (matrix or group_by) and (flank or table_format not in ("tsv", "csv", "jsonl")):
        raise click.BadParameter("counts have no positions or bases; use tsv, csv or jsonl, without --flank")
    if flank and table_format in ("paf", "blast6"):
        raise click.BadParameter(f"{table_format} has no place for flanks; use fasta or tsv")
    named = named_queries(target, sequences, queries)
    download = target.open(scheduler=scheduler).align_table(
        named,
        format=table_format,
        matrix=matrix,
        group_by=group_by,
        min_identity=min_identity,
        min_coverage=min_coverage,
        best=best,
        alleles=alleles,
        flank=flank,
        allow_partial=allow_partial,
        **selection,
    )
    write_download(download)
