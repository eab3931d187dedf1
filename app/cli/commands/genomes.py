"""genodb list, show, remove"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from genodb._app.cli.options import Cohorts, Genomes, RowFormat, Where, selection_of
from genodb._app.cli.output import all_pages, write_models
from genodb._app.cli.target import Target, targeted

if TYPE_CHECKING:
    from genodb._app.archive.selection import Selection
    from genodb.models import Genome, Reference

commands = typer.Typer()
_SIZES = ["sequence_count", "bases", "fasta_bytes", "stored_bytes", "ratio"]


@commands.command("list")
@targeted
def list_stored(
    target: Target,
    cohorts: Cohorts = None,
    genomes: Genomes = None,
    where: Where = None,
    references: Annotated[bool, typer.Option("--references", help="List the references instead.")] = False,
    row_format: RowFormat = "tsv",
) -> None:
    """List the genomes, in the order of adding."""
    if not references:
        fields = ["references", *_SIZES, "cohorts"]
        write_models(
            selected_genomes(target, selection_of(cohorts, genomes, where), row_format == "jsonl"),
            "genome",
            fields,
            row_format,
        )
    elif cohorts or genomes or where:
        raise typer.BadParameter(
            "--cohort, --genome and --where select genomes only", param_hint="--references"
        )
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
        from genodb._app.operations.reading.genomes import show_genome

        detail = show_genome(target.archive(), genome)
    write_models([detail] if row_format == "jsonl" else detail.sequences, "sequence", ["length"], row_format)


@commands.command("remove")
@targeted
def remove(
    target: Target,
    genomes: Annotated[list[str] | None, typer.Argument(metavar="GENOME", help="Their names.")] = None,
    cohorts: Cohorts = None,
    where: Where = None,
) -> None:
    """Remove genomes: all, or none if one is unknown. Compaction erases their bytes."""
    if not (genomes or cohorts or where):
        raise typer.BadParameter("name a GENOME, or give --cohort or --where")
    selection = selection_of(cohorts, genomes, where)
    if target.remote:
        target.client().remove(**vars(selection))
    else:
        from genodb._app.operations.reading.genomes import remove_selected

        remove_selected(target.archive(), selection)


def selected_genomes(target: Target, selection: "Selection", checksums: bool = False) -> Iterable["Genome"]:
    if target.remote:
        return target.client().genomes(**vars(selection))
    from genodb._app.operations.reading.genomes import list_genomes

    archive = target.archive()
    return all_pages(
        "genomes", lambda cursor: list_genomes(archive, selection, cursor=cursor, checksums=checksums)
    )


def _references(target: Target) -> Iterable["Reference"]:
    if target.remote:
        return target.client().references()
    from genodb._app.operations.reading.references import list_references

    archive = target.archive()
    return all_pages("references", lambda cursor: list_references(archive, cursor=cursor))
