"""genodb get"""

import sys
from contextlib import nullcontext
from functools import partial
from typing import Annotated

import typer

from genodb._app.cli.options import Cohorts, Genomes, OnReference, Where, open_input, selection_of
from genodb._app.cli.output import stopping, warn, write
from genodb._app.cli.progress import counted, progress_bar
from genodb._app.cli.target import Target, targeted

commands = typer.Typer()


@commands.command("get")
@targeted
def get(
    target: Target,
    genome: Annotated[
        str | None, typer.Argument(metavar="GENOME", help="The genome's name, unless options select many.")
    ] = None,
    regions: Annotated[
        list[str] | None,
        typer.Argument(metavar="REGION", help="As for samtools: chr1, chr1:100 or chr1:1,000-2,000."),
    ] = None,
    bed_path: Annotated[
        str | None,
        typer.Option("--regions", metavar="BED", help="More regions, from a BED file; - is stdin."),
    ] = None,
    reverse_complement: Annotated[
        bool, typer.Option("--reverse-complement", help="Print the other strand.")
    ] = False,
    cohorts: Cohorts = None,
    genomes: Genomes = None,
    where: Where = None,
    everything: Annotated[bool, typer.Option("--all", help="Select every genome.")] = False,
    reference: OnReference = None,
) -> None:
    """Print a genome or regions of it. A genome is its upload byte for byte; regions are as in samtools.

    Selected genomes come as one FASTA with PanSN headers, and their regions are those of the reference.
    """
    if everything and (cohorts or genomes):
        raise typer.BadParameter("give it, or --cohort and --genome", param_hint="--all")
    if cohorts or genomes or where or everything:
        regions, genome = [*([] if genome is None else [genome]), *(regions or ())], None
    elif genome is None:
        raise typer.BadParameter("name a GENOME, or select many with --cohort, --genome, --where or --all")
    elif reference is not None:
        raise typer.BadParameter("it needs --cohort, --genome, --where or --all", param_hint="--reference")
    selection = selection_of(cohorts, genomes, where)
    regions, bed = regions or [], None if bed_path is None else _read_bed(bed_path)
    # Regions are quick, and a bar would garble bases on a terminal.
    with nullcontext() if regions or sys.stdout.isatty() else progress_bar() as progress:
        if target.remote:
            text = None if bed is None else bed.decode(errors="replace")
            client = target.client()
            many = partial(client.cohort_fasta, reference=reference, **vars(selection))
            fetch = many if genome is None else partial(client.fasta, genome)
            reply = fetch(regions, bed=text, reverse_complement=reverse_complement, progress=progress)
            warn(reply.warnings)
            write(iter(reply))
        else:
            if genome is None:
                from genodb._app.operations.reading.cohort_fasta import get_cohort_fasta

                read = partial(get_cohort_fasta, target.archive(), selection, reference=reference)
            else:
                from genodb._app.operations.reading.fasta import get_fasta

                read = partial(get_fasta, target.archive(), genome)
            download = read(regions, bed=bed, reverse_complement=reverse_complement)
            warn(download.warnings)
            with stopping(download.chunks):
                write(counted(download.chunks, progress, download.size))


def _read_bed(path: str) -> bytes:
    from genodb._app.formats.streams import Input

    with open_input(path) as file:
        return b"".join(iter(partial(Input(file).read, 1 << 20), b""))
