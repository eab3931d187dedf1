"""What the commands of every kind of search share."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Literal

import typer

from genodb._app.cli.options import open_input
from genodb._app.cli.output import warn, write

QueryFile = Annotated[
    str | None, typer.Option("--queries", metavar="FILE", help="FASTA, or one sequence a line; - is stdin.")
]
Strand = Annotated[Literal["both", "forward", "reverse"], typer.Option(help="Where to look.")]
HitFormat = Annotated[Literal["tsv", "bed", "jsonl"], typer.Option("--format", help="Of the rows.")]
Circular = Annotated[bool, typer.Option("--circular", help="Join each sequence's end to its start.")]
AllowPartial = Annotated[
    bool, typer.Option("--allow-partial", help="Leave damaged genomes out, in place of failing.")
]


def named_queries(sequences: list[str] | None, path: str | None) -> Iterator[tuple[str | None, str]]:
    if not sequences and path is None:
        raise typer.BadParameter("give a SEQUENCE, or --queries FILE")

    def queries() -> Iterator[tuple[str | None, str]]:
        yield from ((None, sequence) for sequence in sequences or ())
        if path is not None:
            from genodb._app.formats.sequences.queries import read_queries

            with open_input(path) as source:
                yield from read_queries(source)

    return queries()


def refuse_bed(rows: str, table_format: str) -> None:
    if table_format == "bed":
        raise typer.BadParameter(f"{rows} have no positions; use tsv or jsonl", param_hint="--format")


def write_table(chunks: Iterable[bytes], skipped: list[str]) -> None:
    try:
        write(chunks)
    finally:
        warn(skipped, "left out as damaged")
