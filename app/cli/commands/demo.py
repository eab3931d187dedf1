"""genodb demo"""

import tempfile
from pathlib import Path
from typing import Annotated

import click

from genodb._app.cli.declaring import Option
from genodb._app.cli.output import write_lines
from genodb._app.cli.target import command

commands = click.Group()


@command(commands, "demo")
def demo(
    port: Annotated[
        int | None, Option(min=0, max=65535, help="By default 8000, or a free port if that is taken.")
    ] = None,
) -> None:
    """Load, search and serve a small real cohort. It lies in a temporary folder."""
    from genodb._app.api import server
    from genodb._app.api.access import Policy
    from genodb._app.archive.settings import Settings
    from genodb._app.cli import tour
    from genodb.errors import GenodbError

    try:
        listener = server.listen("127.0.0.1", 8000 if port is None else port)
    except GenodbError:
        if port is not None:
            raise
        listener = server.listen("127.0.0.1", 0)
    with listener, tempfile.TemporaryDirectory(prefix="genodb-demo-") as folder:
        # Not from the environment, which may name a user's own folder or catalogue.
        settings = Settings(data=Path(folder))
        tour.show(settings)
        server.serve(listener, settings, Policy(), 1, lambda url: write_lines(tour.invitation(url)))
