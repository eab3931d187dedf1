"""genodb factorize"""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from genodb._app.cli.options import Memory, MethodName
from genodb._app.cli.output import report, stopping, write_lines
from genodb._app.cli.target import Target, targeted
from genodb._app.operations.adding.uploads import find_uploads
from genodb._reports import Refused

commands = typer.Typer()


@commands.command("factorize")
@targeted
def factorize(
    target: Target,
    paths: Annotated[
        list[str], typer.Argument(metavar="FILE_OR_FOLDER", help="FASTA, plain or compressed; - is stdin.")
    ],
    against: Annotated[list[str], typer.Option(metavar="FILE", help="A reference, as FASTA. Repeatable.")],
    method: MethodName = "default",
    memory: Memory = None,
) -> None:
    """Measure a method: print one JSON line for each genome, and store nothing."""
    from genodb._app.operations.adding.factorize import factorize

    if [*paths, *against].count("-") > 1:
        raise typer.BadParameter("stdin can be read only once")
    references, genomes = find_uploads(against, split=True), find_uploads(paths, split=True)
    outcomes = factorize(method, references, genomes, target.settings(memory=memory).memory)
    failed = False
    with stopping(outcomes):
        for outcome in outcomes:
            if isinstance(outcome, Refused):
                report(f"error: {outcome.name}: {outcome.detail}")
                failed = True
            else:
                write_lines([json.dumps(asdict(outcome))])
    if failed:
        raise typer.Exit(1)
