"""genodb add-reference, remove-reference"""

from typing import Annotated

import typer

from genodb._app.archive.progress import no_progress
from genodb._app.cli.options import Memory, open_input, refuse_remote_memory
from genodb._app.cli.outcomes import print_outcomes
from genodb._app.cli.progress import progress_bar
from genodb._app.cli.target import Target, targeted

commands = typer.Typer()
Name = Annotated[str, typer.Argument(metavar="NAME", help="The reference's name.")]


@commands.command("add-reference")
@targeted
def add_reference(
    target: Target,
    name: Name,
    file: Annotated[str, typer.Argument(metavar="FILE", help="FASTA, plain or compressed; - is stdin.")],
    memory: Memory = None,
) -> None:
    """Store a reference, and build its indexes."""
    with open_input(file) as source, progress_bar() as progress:
        if target.remote:
            refuse_remote_memory(memory)
            added = target.client().add_reference(name, source, progress=progress)
        else:
            from genodb._app.operations.adding.references import add_reference

            archive = target.archive(create=True, memory=memory)
            added = add_reference(archive, name, source, progress or no_progress)
    print_outcomes("reference", [added])


@commands.command("remove-reference")
@targeted
def remove_reference(target: Target, name: Name) -> None:
    """Delete a reference that no genome uses."""
    if target.remote:
        target.client().delete_reference(name)
    else:
        from genodb._app.operations.reading.references import delete_reference

        delete_reference(target.archive(), name)
