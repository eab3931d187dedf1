"""genodb add"""

from functools import partial
from typing import Annotated

import typer

from genodb._app.archive.progress import no_progress
from genodb._app.cli.options import Memory, MethodName, Scheduler, refuse_remote_memory
from genodb._app.cli.outcomes import print_outcomes
from genodb._app.cli.output import stopping, warn
from genodb._app.cli.progress import progress_bar
from genodb._app.cli.target import Target, targeted
from genodb._app.operations.adding.uploads import find_uploads
from genodb.errors import InvalidInputError

commands = typer.Typer()


@commands.command("add")
@targeted
def add(
    target: Target,
    paths: Annotated[
        list[str], typer.Argument(metavar="FILE_OR_FOLDER", help="FASTA, VCF or BCF; - is stdin.")
    ],
    reference: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Repeatable. By default, the closest to each genome."),
    ] = None,
    cohort: Annotated[
        list[str] | None, typer.Option("--cohort", metavar="COHORT", help="Join this cohort. Repeatable.")
    ] = None,
    name: Annotated[
        str | None, typer.Option(help="The name of the one genome, in place of its file's.")
    ] = None,
    split: Annotated[bool, typer.Option("--split", help="Make a genome of each record.")] = False,
    no_pack: Annotated[bool, typer.Option("--no-pack", help="Leave them loose, for `compact`.")] = False,
    method: MethodName = "default",
    memory: Memory = None,
    scheduler: Scheduler = None,
) -> None:
    """Store genomes, or the haplotypes of VCF files. A bad file is reported, and the rest are stored."""
    try:
        uploads = find_uploads(paths, name, split=split)
    except InvalidInputError as error:
        raise typer.BadParameter(str(error)) from None
    references, cohorts = tuple(reference or ()), tuple(cohort or ())
    with progress_bar() as bar:
        progress = bar or no_progress
        if target.remote:
            from genodb._app.cli.sending import send_uploads

            refuse_remote_memory(memory)
            outcomes = send_uploads(
                target.client(),
                uploads,
                split,
                progress,
                reference=references,
                cohorts=cohorts,
                method=method,
            )
        else:
            from genodb._app.operations.adding.encoding import EncodeFiles, Encoder
            from genodb._app.operations.adding.genomes import AddOptions, add_genomes

            archive = target.archive(memory=memory)
            encode_files: EncodeFiles = Encoder.encode_files
            if scheduler is not None:
                from genodb._app.operations.cluster.adding import encode_on

                encode_files = partial(encode_on, target.cluster(archive, scheduler))
            options = AddOptions(
                references=references, cohorts=cohorts, method=method, pack=not no_pack, checksums=False
            )
            outcomes = add_genomes(
                archive,
                uploads,
                options,
                split=split,
                progress=progress,
                warn=lambda text: warn([text]),
                encode_files=encode_files,
            )
        with stopping(outcomes):
            if not print_outcomes("genome", outcomes):
                raise typer.Exit(1)
