"""genodb token"""

from typing import Annotated, Literal

import typer

from genodb._app.cli.options import RowFormat
from genodb._app.cli.output import report, write_lines, write_models
from genodb._app.cli.target import Target, remember, targeted

commands = typer.Typer()
token = typer.Typer(help="Make, list and revoke access tokens.", no_args_is_help=True, callback=remember)
commands.add_typer(token, name="token")


@token.command("create")
@targeted
def create(
    target: Target,
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="What lists and logs call it.")] = None,
    scope: Annotated[
        Literal["read", "write", "admin"], typer.Option(help="Each includes those before it.")
    ] = "read",
    cohorts: Annotated[
        list[str] | None,
        typer.Option("--cohort", metavar="COHORT", help="Show it only this cohort. Repeat for a union."),
    ] = None,
) -> None:
    """Print a new token, this once. From the first one on, a server asks every request for a token."""
    made = target.open(create=True).create_token(name, scope=scope, cohorts=cohorts or ())
    report(f"made the {made.scope} token {made.name!r}; keep it, since it cannot be shown again")
    write_lines([made.token])


@token.command("list")
@targeted
def list_all(target: Target, row_format: RowFormat = "tsv") -> None:
    """List the tokens in force."""
    write_models(target.open().tokens(), "name", ["scope", "cohorts", "created"], row_format)


@token.command("revoke")
@targeted
def revoke(target: Target, name: Annotated[str, typer.Argument(metavar="NAME", help="Its name.")]) -> None:
    """Revoke a token. Running servers refuse it at once."""
    target.open().revoke_token(name)
