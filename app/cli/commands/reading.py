"""genodb get, export, list, show, rename, remove"""

import sys
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from typing import Annotated, Unpack

import click

from genodb._app.cli.declaring import Argument, Option
from genodb._app.cli.options import Cohorts, OnReference, RowFormat, Where, WithVariant, open_named
from genodb._app.cli.output import progress_bar, warn, write_download, write_models
from genodb._app.cli.target import Target, command
from genodb.models.requests import Compression, SelectionKeywords

commands = click.Group()
_SIZES = ["sequence_count", "bases", "fasta_bytes", "stored_bytes", "ratio"]


@command(commands, "get")
def get(
    target: Target,
    genome: Annotated[
        str | None, Argument(metavar="GENOME", help="The genome's name, unless options select many.")
    ] = None,
    regions: Annotated[
        Sequence[str],
        Argument(metavar="REGION", help="As for samtools: chr1, chr1:100 or chr1:1,000-2,000."),
    ] = (),
    bed_path: Annotated[
        str | None,
        Option("--regions", metavar="BED", help="More regions, from a BED file; - is stdin."),
    ] = None,
    reverse_complement: Annotated[
        bool, Option("--reverse-complement", help="Print the other strand.")
    ] = False,
    stranded: Annotated[
        bool, Option("--stranded", help="Print the BED file's rows on the strand that each names.")
    ] = False,
    everything: Annotated[bool, Option("--all", help="Select every genome.")] = False,
    reference: OnReference = None,
    **selection: Unpack[SelectionKeywords],
) -> None:
    """Print a genome or regions of it. A genome is its upload byte for byte; regions are as in samtools.

    Selected genomes come as one FASTA with PanSN headers, and their regions are those of the reference.
    """
    if everything and (selection["cohorts"] or selection["genomes"]):
        raise click.BadParameter("give it, or --cohort and --genome", param_hint="--all")
    if everything or any(selection.values()):
        regions, genome = [*([] if genome is None else [genome]), *regions], None
    elif genome is None:
        raise click.BadParameter("name a GENOME, or select many with --cohort, --genome, --where or --all")
    elif reference is not None:
        raise click.BadParameter("it needs --cohort, --genome, --where or --all", param_hint="--reference")
    if stranded and bed_path is None:
        raise click.BadParameter("it needs --regions BED", param_hint="--stranded")
    bed = None if bed_path is None else _read_bed(bed_path)
    archive = target.open()
    many = partial(archive.cohort_fasta, reference=reference, **selection)
    read = many if genome is None else partial(archive.fasta, genome)
    # Regions are quick, and a bar would garble bases on a terminal.
    with nullcontext() if regions or sys.stdout.isatty() else progress_bar() as progress:
        write_download(
            read(
                regions, bed=bed, reverse_complement=reverse_complement, stranded=stranded, progress=progress
            )
        )


@command(commands, "export")
def export(
    target: Target,
    directory: Annotated[str, Argument(metavar="DIR", help="It is made if need be.")],
    compress: Annotated[Compression | None, Option(help="Compress each genome's file.")] = None,
    **selection: Unpack[SelectionKeywords],
) -> None:
    """Write each genome to its own file, and their names, cohorts and metadata to genomes.tsv."""
    with progress_bar() as progress:
        if not target.open().export(directory, compress=compress, progress=progress, **selection):
            warn(["no genome is selected"])


@command(commands, "list")
def list_stored(
    target: Target,
    references: Annotated[bool, Option("--references", help="List the references instead.")] = False,
    row_format: RowFormat = "tsv",
    **selection: Unpack[SelectionKeywords],
) -> None:
    """List the genomes, in the order of adding."""
    if not references:
        write_models(
            target.open().genomes(checksums=row_format == "jsonl", **selection),
            "genome",
            ["references", *_SIZES, "cohorts"],
            row_format,
        )
    elif any(selection.values()):
        raise click.BadParameter(
            "--cohort, --genome and --where select genomes only", param_hint="--references"
        )
    else:
        write_models(target.open().references(), "reference", [*_SIZES, "genomes"], row_format)


@command(commands, "show")
def show(
    target: Target,
    genome: Annotated[str, Argument(metavar="GENOME", help="The genome's name.")],
    row_format: RowFormat = "tsv",
) -> None:
    """List a genome's sequences and their lengths."""
    detail = target.open().genome(genome)
    write_models([detail] if row_format == "jsonl" else detail.sequences, "sequence", ["length"], row_format)


@command(commands, "rename")
def rename(
    target: Target,
    old: Annotated[str, Argument(metavar="OLD", help="The genome's name.")],
    new: Annotated[str, Argument(metavar="NEW", help="Its new name, which no genome may have.")],
) -> None:
    """Give a genome another name. Its cohorts and metadata stay."""
    target.open().rename(old, new)


@command(commands, "remove")
def remove(
    target: Target,
    genomes: Annotated[Sequence[str], Argument(metavar="GENOME", help="Their names.")] = (),
    cohorts: Cohorts = (),
    where: Where = (),
    with_variant: WithVariant = (),
) -> None:
    """Remove genomes: all, or none if one is unknown. Compaction erases their bytes."""
    if not (genomes or cohorts or where or with_variant):
        raise click.BadParameter("name a GENOME, or give --cohort, --where or --with-variant")
    target.open().remove(genomes, cohorts=cohorts, where=where, with_variant=with_variant)


def _read_bed(path: str) -> str:
    """As plain BED, whatever it was saved as, with each row on the line where it was."""
    from genodb._app.formats.sequences.regions import read_bed

    parts, line = [], 1
    with open_named(path) as file:
        for row in read_bed(file):
            fields = row.sequence, row.start, row.end, ".", 0, row.strand
            parts.append(
                "\n" * (row.line - line) + "\t".join(map(str, fields[: 3 if row.strand == "." else 6]))
            )
            line = row.line
    return "".join(parts)
