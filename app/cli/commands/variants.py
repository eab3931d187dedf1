"""genodb variants"""

from collections.abc import Sequence
from typing import Annotated, Literal, Unpack

import click

from genodb._app.cli.declaring import Argument, Option
from genodb._app.cli.options import GroupBy, OnReference, Scheduler
from genodb._app.cli.output import write_download
from genodb._app.cli.target import Target, command
from genodb.models.requests import SelectionKeywords

commands = click.Group()


@command(commands, "variants")
def variants(
    target: Target,
    regions: Annotated[
        Sequence[str], Argument(metavar="REGION", help="Of the reference, as chr1:1,000-2,000; or all of it.")
    ] = (),
    reference: OnReference = None,
    group_by: GroupBy = (),
    table_format: Annotated[
        Literal["tsv", "csv", "jsonl", "vcf"], Option("--format", help="VCF has each genome's genotype.")
    ] = "tsv",
    scheduler: Scheduler = None,
    **selection: Unpack[SelectionKeywords],
) -> None:
    """List the differences from the reference, and how many of the genomes with a call there carry each."""
    if group_by and table_format == "vcf":
        raise click.BadParameter(
            "a VCF has genomes, not groups; use tsv, csv or jsonl", param_hint="--format"
        )
    download = target.open(scheduler=scheduler).variants_table(
        regions, format=table_format, reference=reference, group_by=group_by, **selection
    )
    write_download(download)
