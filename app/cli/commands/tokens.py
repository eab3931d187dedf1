"""genodb token"""

from collections.abc import Sequence
from typing import Annotated, Literal

import click

from genodb._app.cli.declaring import Argument, Option
from genodb._app.cli.options import RowFormat
from genodb._app.cli.output import report, write_lines, write_models
from genodb._app.cli.target import Group, Target, command

commands = click.Group()
token = Group("token", "Make, list and revoke access tokens.")
commands.add_command(token)


@command(token, "create")
def create(
    target: Target,
    name: Annotated[str | None, Argument(metavar="NAME", help="What lists and logs call it.")] = None,
    scope: Annotated[
        Literal["read", "write", "admin"], Option(help="Each includes those before it.")
    ] = "read",
    cohorts: Annotated[
        Sequence[str],
        Option("--cohort", metavar="COHORT", help="Show it only this cohort. Repeat for a union."),
    ] = (),
) -> None:
    """Print a new token, this once. From the first one on, a server asks every request for a token."""
    made = target.open(create=True).create_token(name, scope=scope, cohorts=cohorts)
    report(f"made the {made.scope} token {made.name!r}; keep it, since it cannot be shown again")
    write_lines([made.token])


@command(token, "list")
def list_all(target: Target, row_format: RowFormat = "tsv") -> None:
    """List the tokens in force."""
    write_models(target.open().tokens(), "name", ["scope", "cohorts", "created"], row_format)


@command(token, "revoke")
def revoke(target: Target, name: Annotated[str, Argument(metavar="NAME", help="Its name.")]) -> None:
    """Revoke a token. Running servers refuse it at once."""
    target.open().revoke_token(name)
