"""genodb cohort"""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from genodb._app.cli.commands.genomes import selected_genomes
from genodb._app.cli.options import RowFormat, Where, open_input, selection_of
from genodb._app.cli.output import all_pages, write_lines, write_models
from genodb._app.cli.target import Target, remember, targeted

if TYPE_CHECKING:
    from genodb.models import Cohort

commands = typer.Typer()
cohort = typer.Typer(
    help="List, make and change named sets of genomes.", no_args_is_help=True, callback=remember
)
commands.add_typer(cohort, name="cohort")

Name = Annotated[str, typer.Argument(metavar="COHORT", help="The cohort's name.")]
Members = Annotated[list[str] | None, typer.Argument(metavar="GENOME", help="Genomes' names.")]
MembersFile = Annotated[
    str | None, typer.Option("--genomes", metavar="FILE", help="More names, one a line; - is stdin.")
]


@cohort.command("list")
@targeted
def list_all(target: Target, row_format: RowFormat = "tsv") -> None:
    """List the cohorts and their sizes."""
    cohorts: Iterable[Cohort]
    if target.remote:
        cohorts = target.client().cohorts()
    else:
        from genodb._app.operations.cohorts.cohorts import list_cohorts

        archive = target.archive()
        cohorts = all_pages("cohorts", lambda cursor: list_cohorts(archive, cursor=cursor))
    write_models(cohorts, "cohort", ["size"], row_format)


@cohort.command("show")
@targeted
def show(target: Target, name: Name) -> None:
    """Print a cohort's genomes, one a line."""
    if target.remote:
        write_lines(target.client().cohort(name).genomes)
    else:
        from genodb._app.operations.cohorts.cohorts import show_cohort

        write_lines(show_cohort(target.archive(), name).genomes)


@cohort.command("set")
@targeted
def set_members(
    target: Target, name: Name, genomes: Members = None, path: MembersFile = None, where: Where = None
) -> None:
    """Make a cohort that holds exactly these genomes."""
    members = _members(target, genomes, path, where)
    if target.remote:
        target.client().set_cohort(name, members)
    else:
        from genodb._app.operations.cohorts.cohorts import set_cohort

        set_cohort(target.archive(), name, members)


@cohort.command("add")
@targeted
def add(
    target: Target, name: Name, genomes: Members = None, path: MembersFile = None, where: Where = None
) -> None:
    """Put genomes in a cohort, which is made if it is new."""
    _change(target, name, add=_members(target, genomes, path, where))


@cohort.command("remove")
@targeted
def remove(
    target: Target, name: Name, genomes: Members = None, path: MembersFile = None, where: Where = None
) -> None:
    """Take genomes out of a cohort. They stay stored."""
    _change(target, name, remove=_members(target, genomes, path, where))


@cohort.command("delete")
@targeted
def delete(target: Target, name: Name) -> None:
    """Delete a cohort. Its genomes stay stored."""
    if target.remote:
        target.client().delete_cohort(name)
    else:
        from genodb._app.operations.cohorts.cohorts import delete_cohort

        delete_cohort(target.archive(), name)


def _change(target: Target, name: str, add: Sequence[str] = (), remove: Sequence[str] = ()) -> None:
    if target.remote:
        target.client().change_cohort(name, add=add, remove=remove)
    else:
        from genodb._app.operations.cohorts.cohorts import change_cohort

        change_cohort(target.archive(), name, add, remove)


def _members(
    target: Target, genomes: list[str] | None, path: str | None, where: list[str] | None
) -> list[str]:
    """`where` narrows the names, or without any, all genomes."""
    if not where:
        return _named(genomes, path)
    named = _named(genomes, path) if genomes or path is not None else None
    if named == []:
        return []
    return [genome.name for genome in selected_genomes(target, selection_of(None, named, where))]


def _named(genomes: list[str] | None, path: str | None) -> list[str]:
    if path is None:
        if not genomes:
            raise typer.BadParameter("name a GENOME, or give --genomes FILE or --where")
        return genomes
    with open_input(path) as file:
        return [*(genomes or ()), *filter(None, file.read().decode("utf-8-sig", "replace").splitlines())]
