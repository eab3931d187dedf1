"""genodb add-reference, remove-reference"""

from typing import Annotated

import typer

from app.cli.options import Memory, open_input, refuse_remote_memory
from app.cli.outcomes import print_outcomes
from app.cli.progress import progress_bar
from app.cli.target import Target, targeted
from app.operations.control import no_progress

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
            from app.operations.add_reference import add_reference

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
        from app.operations.references import delete_reference

        delete_reference(target.archive(), name)
