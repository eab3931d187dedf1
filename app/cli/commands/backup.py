"""genodb backup"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from genodb._app.archive.progress import no_progress
from genodb._app.cli.output import row, write_lines
from genodb._app.cli.progress import progress_bar
from genodb._app.cli.target import Target, targeted

commands = typer.Typer()


@commands.command("backup")
@targeted
def back_up(
    target: Target,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder, or an earlier backup.")],
) -> None:
    """Copy the archive, which may be in use. Only blobs that DIR lacks are copied."""
    if target.remote:
        raise typer.BadParameter("a backup is taken from a folder; give --data", param_hint="--url")
    from genodb._app.operations.upkeep.backup import backup

    with progress_bar() as progress:
        result = backup(target.archive(), folder, progress or no_progress)
    write_lines(map(row, asdict(result).items()))
