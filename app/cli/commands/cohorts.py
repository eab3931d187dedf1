"""genodb cohort, metadata"""

from collections.abc import Sequence
from typing import Annotated, Literal, Unpack

import click

from genodb._app.cli.declaring import Argument, Option
from genodb._app.cli.options import RowFormat, Where, WithVariant, open_named
from genodb._app.cli.output import row, warn, write, write_download, write_lines, write_models
from genodb._app.cli.target import Group, Target, command
from genodb.models.requests import SelectionKeywords

commands = click.Group()
cohort = Group("cohort", "List, make and change named sets of genomes.")
commands.add_command(cohort)
metadata = Group("metadata", "Attach tables to genomes, for --where and --group-by.")
commands.add_command(metadata)

Name = Annotated[str, Argument(metavar="COHORT", help="The cohort's name.")]
Members = Annotated[Sequence[str], Argument(metavar="GENOME", help="Genomes' names.")]
MembersFile = Annotated[
    str | None, Option("--genomes", metavar="FILE", help="More names, one a line; - is stdin.")
]


@command(cohort, "list")
def list_all(target: Target, row_format: RowFormat = "tsv") -> None:
    """List the cohorts and their sizes."""
    write_models(target.open().cohorts(), "cohort", ["size"], row_format)


@command(cohort, "show")
def show(target: Target, name: Name) -> None:
    """Print a cohort's genomes, one a line."""
    write_lines(target.open().cohort(name).genomes)


@command(cohort, "set")
def set_members(
    target: Target,
    name: Name,
    genomes: Members = (),
    path: MembersFile = None,
    where: Where = (),
    with_variant: WithVariant = (),
) -> None:
    """Make a cohort that holds exactly these genomes."""
    members = _members(target, genomes, path, where, with_variant)
    target.open().set_cohort(name, members)


@command(cohort, "add")
def add(
    target: Target,
    name: Name,
    genomes: Members = (),
    path: MembersFile = None,
    where: Where = (),
    with_variant: WithVariant = (),
) -> None:
    """Put genomes in a cohort, which is made if it is new."""
    members = _members(target, genomes, path, where, with_variant)
    target.open().change_cohort(name, add=members)


@command(cohort, "remove")
def remove(
    target: Target,
    name: Name,
    genomes: Members = (),
    path: MembersFile = None,
    where: Where = (),
    with_variant: WithVariant = (),
) -> None:
    """Take genomes out of a cohort. They stay stored."""
    members = _members(target, genomes, path, where, with_variant)
    target.open().change_cohort(name, remove=members)


@command(cohort, "delete")
def delete(target: Target, name: Name) -> None:
    """Delete a cohort. Its genomes stay stored."""
    target.open().delete_cohort(name)


@command(metadata, "import")
def import_table(
    target: Target,
    path: Annotated[str, Argument(metavar="TABLE", help="CSV, TSV, xlsx or ods, with headings; - is stdin.")],
    key: Annotated[
        str | None, Option(metavar="COLUMN", help="The column of names, if not the one with the most.")
    ] = None,
    date_order: Annotated[Literal["dmy", "mdy"] | None, Option(help="For dates like 01/02/2024.")] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, Option(help="The mark, for numbers like 1.200.")
    ] = None,
    encoding: Annotated[str | None, Option(help="If not UTF-8, UTF-16 or Windows-1252.")] = None,
) -> None:
    """Set the table's columns for the genomes that it names. A sample's row covers its haplotypes."""
    archive = target.open()
    with open_named(path) as file:
        done = archive.import_metadata(
            file, key=key, date_order=date_order, decimal=decimal, encoding=encoding
        )
    warn(done.warnings)
    fields = ["genomes", "unmatched_rows", "key", "columns"]
    write_lines([row(fields), row(getattr(done, field) for field in fields)])


@command(metadata, "export")
def export(
    target: Target,
    table_format: Annotated[Literal["tsv", "csv"], Option("--format", help="Of the table.")] = "tsv",
    **selection: Unpack[SelectionKeywords],
) -> None:
    """Print a row for each genome. A cell that a spreadsheet would run as a formula gets a ' before it."""
    write_download(target.open().export_metadata(format=table_format, **selection))


@command(metadata, "columns")
def columns(
    target: Target,
    values: Annotated[int, Option(min=0, max=100_000, metavar="N", help="How many values to show.")] = 5,
    row_format: RowFormat = "tsv",
    **selection: Unpack[SelectionKeywords],
) -> None:
    """List the columns, with their commonest values."""
    listed = target.open().metadata_columns(values=values, **selection).columns
    if row_format == "jsonl":
        return write_lines(column.model_dump_json() for column in listed)
    from genodb._app.formats.tables.sheets import write_sheet

    rows = [["column", "kind", "genomes", "distinct", "commonest"]]
    for column in listed:
        commonest = ", ".join(f"{one.value} ({one.genomes})" for one in column.values)
        rows.append([column.name, column.kind, str(column.genomes), str(column.distinct), commonest])
    write([write_sheet(rows, "," if row_format == "csv" else "\t")])


@command(metadata, "remove")
def remove_column(
    target: Target, name: Annotated[str, Argument(metavar="COLUMN", help="Its heading.")]
) -> None:
    """Erase a column from every genome."""
    target.open().remove_metadata_column(name)


def _members(
    target: Target,
    genomes: Sequence[str],
    path: str | None,
    where: Sequence[str],
    with_variant: Sequence[str],
) -> Sequence[str]:
    """Conditions and variants narrow the names, or without any, all genomes."""
    if not (where or with_variant):
        return _named(genomes, path)
    named = _named(genomes, path) if genomes or path is not None else None
    if named is not None and not named:
        return []
    found = target.open().genomes(
        genomes=named or (), where=where, with_variant=with_variant, checksums=False
    )
    return [genome.name for genome in found]


def _named(genomes: Sequence[str], path: str | None) -> Sequence[str]:
    if path is None:
        if not genomes:
            raise click.BadParameter("name a GENOME, or give --genomes FILE, --where or --with-variant")
        return genomes
    from genodb._app.formats.tables.names import read_names

    with open_named(path) as file:
        return [*genomes, *read_names(file)]
