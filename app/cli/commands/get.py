"""genodb get"""

import sys
from contextlib import nullcontext
from functools import partial
from typing import Annotated

import typer

from app.cli.options import open_input
from app.cli.output import stopping, warn, write
from app.cli.progress import counted, progress_bar
from app.cli.target import Target, targeted

commands = typer.Typer()


@commands.command("get")
@targeted
def get(
    target: Target,
    genome: Annotated[str, typer.Argument(metavar="GENOME", help="The genome's name.")],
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
) -> None:
    """Print a genome or regions of it. A genome is its upload byte for byte; regions are as in samtools."""
    regions, bed = regions or [], None if bed_path is None else _read_bed(bed_path)
    # Regions are quick, and a bar would garble bases on a terminal.
    with nullcontext() if regions or sys.stdout.isatty() else progress_bar() as progress:
        if target.remote:
            text = None if bed is None else bed.decode(errors="replace")
            reply = target.client().fasta(
                genome, regions, bed=text, reverse_complement=reverse_complement, progress=progress
            )
            warn(reply.warnings)
            write(iter(reply))
        else:
            from app.operations.get import get_fasta

            download = get_fasta(
                target.archive(), genome, regions, bed=bed, reverse_complement=reverse_complement
            )
            warn(download.warnings)
            with stopping(download.chunks):
                write(counted(download.chunks, progress, download.size))


def _read_bed(path: str) -> bytes:
    from app.formats.streams import Input

    with open_input(path) as file:
        return b"".join(iter(partial(Input(file).read, 1 << 20), b""))
