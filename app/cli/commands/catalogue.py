"""genodb move-catalogue"""

import typer

from genodb._app.cli.output import row, write_lines
from genodb._app.cli.target import Target, targeted

commands = typer.Typer()


@commands.command("move-catalogue")
@targeted
def move(target: Target) -> None:
    """Move a folder's catalogue from SQLite to the empty PostgreSQL database of GENODB_DATABASE_URL."""
    if target.remote:
        raise typer.BadParameter("this works on a folder, not through a server; give --data")
    from genodb._app.operations.upkeep.move_catalogue import move_catalogue

    write_lines(map(row, move_catalogue(target.settings()).items()))
