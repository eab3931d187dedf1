"""genodb backup"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from app.cli.output import row, write_lines
from app.cli.progress import progress_bar
from app.cli.target import Target, targeted
from app.operations.control import no_progress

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
    from app.operations.backup import backup

    with progress_bar() as progress:
        result = backup(target.archive(), folder, progress or no_progress)
    write_lines(map(row, asdict(result).items()))
