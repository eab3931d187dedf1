"""genodb list, show, remove"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.options import Cohorts, Genomes, RowFormat, selection_of
from app.cli.output import all_pages, write_models
from app.cli.target import Target, targeted

if TYPE_CHECKING:
    from genodb.models import Genome, Reference

commands = typer.Typer()
_SIZES = ["sequence_count", "bases", "fasta_bytes", "stored_bytes", "ratio"]


@commands.command("list")
@targeted
def list_stored(
    target: Target,
    cohorts: Cohorts = None,
    genomes: Genomes = None,
    references: Annotated[bool, typer.Option("--references", help="List the references instead.")] = False,
    row_format: RowFormat = "tsv",
) -> None:
    """List the genomes, in the order of adding."""
    if not references:
        fields = ["references", *_SIZES, "cohorts"]
        write_models(_genomes(target, cohorts, genomes), "genome", fields, row_format)
    elif cohorts or genomes:
        raise typer.BadParameter("--cohort and --genome select genomes only", param_hint="--references")
    else:
        write_models(_references(target), "reference", [*_SIZES, "genomes"], row_format)


@commands.command("show")
@targeted
def show(
    target: Target,
    genome: Annotated[str, typer.Argument(metavar="GENOME", help="The genome's name.")],
    row_format: RowFormat = "tsv",
) -> None:
    """List a genome's sequences and their lengths."""
    if target.remote:
        detail = target.client().genome(genome)
    else:
        from app.operations.genomes import show_genome

        detail = show_genome(target.archive(), genome)
    write_models([detail] if row_format == "jsonl" else detail.sequences, "sequence", ["length"], row_format)


@commands.command("remove")
@targeted
def remove(
    target: Target, genomes: Annotated[list[str], typer.Argument(metavar="GENOME", help="Their names.")]
) -> None:
    """Remove genomes: all, or none if one is unknown. Compaction erases their bytes."""
    if target.remote:
        target.client().remove(genomes)
    else:
        from app.operations.genomes import remove_genomes

        remove_genomes(target.archive(), genomes)


def _genomes(target: Target, cohorts: list[str] | None, genomes: list[str] | None) -> Iterable["Genome"]:
    if target.remote:
        return target.client().genomes(cohorts=cohorts or (), genomes=genomes or ())
    from app.operations.genomes import list_genomes

    archive, selection = target.archive(), selection_of(cohorts, genomes)
    return all_pages("genomes", lambda cursor: list_genomes(archive, selection, cursor=cursor))


def _references(target: Target) -> Iterable["Reference"]:
    if target.remote:
        return target.client().references()
    from app.operations.references import list_references

    archive = target.archive()
    return all_pages("references", lambda cursor: list_references(archive, cursor=cursor))
