"""Options and inputs that several commands share."""

import sys
from contextlib import AbstractContextManager, nullcontext
from typing import Annotated, BinaryIO, Literal

import typer

from genodb.errors import InvalidInputError

Cohorts = Annotated[
    list[str] | None, typer.Option("--cohort", metavar="COHORT", help="Only this cohort. Repeat for a union.")
]
Genomes = Annotated[
    list[str] | None, typer.Option("--genome", metavar="GENOME", help="Only this genome. Repeat for a union.")
]
Where = Annotated[
    list[str] | None,
    typer.Option(
        "--where", metavar="CONDITION", help="Only where metadata fits: 'date>=2020-03'. Repeatable."
    ),
]
SELECTION = {"cohorts": Cohorts, "genomes": Genomes, "where": Where}  # by their keywords in Python
GroupBy = Annotated[
    str | None,
    typer.Option("--group-by", metavar="COLUMN", help="Count carriers for each value of metadata."),
]
OnReference = Annotated[
    str | None, typer.Option("--reference", metavar="NAME", help="The regions' reference, if it is in doubt.")
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster: tcp://HOST:8786."),
]
RowFormat = Annotated[Literal["tsv", "jsonl"], typer.Option("--format", help="JSON Lines has every field.")]


def _parse_memory(text: str) -> int:
    from genodb._app.archive.settings import parse_size

    try:
        return parse_size(text)
    except InvalidInputError as error:
        raise typer.BadParameter(str(error)) from None


Memory = Annotated[
    int | None,
    typer.Option(
        "--memory", metavar="SIZE", parser=_parse_memory, help="Index and compress within this: 512M."
    ),
]
MethodName = Annotated[
    str,
    typer.Option(
        "--method",
        metavar="METHOD",
        help="default, fast, small, low-memory, HIRGC, ADAPTIVE, MINMATCH, or one such as ESA_POSI_L.",
    ),
]


def open_input(path: str) -> AbstractContextManager[BinaryIO]:
    """`-` is stdin."""
    return nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb")
