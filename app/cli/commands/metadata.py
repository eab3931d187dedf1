"""genodb metadata"""

from typing import Annotated, Literal

import typer

from genodb._app.cli.options import Cohorts, Genomes, RowFormat, Where, open_input, selection_of
from genodb._app.cli.output import row, warn, write, write_lines
from genodb._app.cli.target import Target, remember, targeted

commands = typer.Typer()
metadata = typer.Typer(
    help="Attach tables to genomes, for --where and --group-by.", no_args_is_help=True, callback=remember
)
commands.add_typer(metadata, name="metadata")


@metadata.command("import")
@targeted
def import_table(
    target: Target,
    path: Annotated[str, typer.Argument(metavar="TABLE", help="CSV or TSV, with headings; - is stdin.")],
    key: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column of names, if not the one with the most.")
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, typer.Option(help="For dates like 01/02/2024.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="If not UTF-8, UTF-16 or Windows-1252.")] = None,
) -> None:
    """Set the table's columns for the genomes that it names. A sample's row covers its haplotypes."""
    with open_input(path) as file:
        if target.remote:
            done = target.client().import_metadata(file, key=key, date_order=date_order, encoding=encoding)
        else:
            from genodb._app.operations.cohorts.metadata import import_metadata

            done = import_metadata(target.archive(), file, key=key, date_order=date_order, encoding=encoding)
    warn(done.warnings)
    fields = ["genomes", "unmatched_rows", "key", "columns"]
    write_lines([row(fields), row(getattr(done, field) for field in fields)])


@metadata.command("export")
@targeted
def export(
    target: Target,
    cohorts: Cohorts = None,
    genomes: Genomes = None,
    where: Where = None,
    table_format: Annotated[Literal["tsv", "csv"], typer.Option("--format", help="Of the table.")] = "tsv",
) -> None:
    """Print a row for each genome. A cell that a spreadsheet would run as a formula gets a ' before it."""
    selection = selection_of(cohorts, genomes, where)
    if target.remote:
        write(iter(target.client().export_metadata(format=table_format, **vars(selection))))
    else:
        from genodb._app.operations.cohorts.metadata import export_metadata

        write(export_metadata(target.archive(), selection, table_format))


@metadata.command("columns")
@targeted
def columns(
    target: Target,
    cohorts: Cohorts = None,
    genomes: Genomes = None,
    where: Where = None,
    values: Annotated[
        int, typer.Option(min=0, max=100_000, metavar="N", help="How many values to show.")
    ] = 5,
    row_format: RowFormat = "tsv",
) -> None:
    """List the columns, with their commonest values."""
    selection = selection_of(cohorts, genomes, where)
    if target.remote:
        listed = target.client().metadata_columns(values=values, **vars(selection)).columns
    else:
        from genodb._app.operations.cohorts.metadata import list_columns

        listed = list_columns(target.archive(), selection, values).columns
    if row_format == "jsonl":
        return write_lines(column.model_dump_json() for column in listed)
    from genodb._app.formats.tables.sheets import write_sheet

    rows = [["column", "kind", "genomes", "distinct", "commonest"]]
    for column in listed:
        commonest = ", ".join(f"{one.value} ({one.genomes})" for one in column.values)
        rows.append([column.name, column.kind, str(column.genomes), str(column.distinct), commonest])
    write([write_sheet(rows)])


@metadata.command("remove")
@targeted
def remove(
    target: Target, name: Annotated[str, typer.Argument(metavar="COLUMN", help="Its heading.")]
) -> None:
    """Erase a column from every genome."""
    if target.remote:
        target.client().remove_metadata_column(name)
    else:
        from genodb._app.operations.cohorts.metadata import remove_column

        remove_column(target.archive(), name)
