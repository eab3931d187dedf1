"""genodb alleles"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from genodb._app.cli.options import Cohorts, Genomes, GroupBy, OnReference, RowFormat, Where, selection_of
from genodb._app.cli.output import row, warn, write, write_lines
from genodb._app.cli.target import Target, targeted

if TYPE_CHECKING:
    from genodb.models import Alleles

commands = typer.Typer()


@commands.command("alleles")
@targeted
def alleles(
    target: Target,
    region: Annotated[str, typer.Argument(metavar="REGION", help="Of the reference, as chr1:1,000-1,020.")],
    reference: OnReference = None,
    cohorts: Cohorts = None,
    genomes: Genomes = None,
    where: Where = None,
    group_by: GroupBy = None,
    row_format: RowFormat = "tsv",
) -> None:
    """List the distinct sequences that genomes have at a region of the reference, and their carriers."""
    from genodb._app.archive.names import listing
    from genodb._app.formats.tables.sheets import write_sheet

    selection = selection_of(cohorts, genomes, where)
    if target.remote:
        found = target.client().alleles(region, reference=reference, group_by=group_by, **vars(selection))
    else:
        from genodb._app.operations.searching.alleles import find_alleles

        found = find_alleles(target.archive(), region, selection, reference=reference, group_by=group_by)
    warn(found.warnings)
    for names, fault in ((found.partial, "only a part"), (found.absent, "none")):
        warn([f"no allele, with {fault} of the region: {listing(names)}"] if names else [])
    if row_format == "jsonl":
        write_lines(allele.model_dump_json(exclude_none=True) for allele in found.alleles)
    elif group_by is None:
        write_lines(_rows(found))
    else:
        write([write_sheet(_group_rows(found))])


def _rows(found: "Alleles") -> Iterator[str]:
    yield row(["allele", "is_reference", "carriers", "size", "frequency", "genomes"])
    for one in found.alleles:
        yield row([one.sequence, one.is_reference, one.carriers, found.size, str(one.frequency), one.genomes])


def _group_rows(found: "Alleles") -> Iterator[list[str]]:
    yield ["allele", "is_reference", "group", "carriers", "size", "frequency"]
    for one in found.alleles:
        for label, group in (one.groups or {}).items():
            counts = map(str, (group.carriers, group.size, group.frequency))
            yield [one.sequence, row([one.is_reference]), label, *counts]
