"""Options and inputs that several commands share."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Annotated, BinaryIO, Literal

import click

from genodb._app.cli.declaring import Option
from genodb.errors import InvalidInputError, NotFoundError, TooLargeError

Cohorts = Annotated[
    Sequence[str], Option("--cohort", metavar="COHORT", help="Only this cohort. Repeat for a union.")
]
Genomes = Annotated[
    Sequence[str], Option("--genome", metavar="GENOME", help="Only this genome. Repeat for a union.")
]
Where = Annotated[
    Sequence[str],
    Option("--where", metavar="CONDITION", help="Only where metadata fits: 'date>=2020-03'. Repeatable."),
]
WithVariant = Annotated[
    Sequence[str],
    Option("--with-variant", metavar="VARIANT", help="Only carriers: A23403G, chr20:1000:A:G. Repeatable."),
]
GroupBy = Annotated[
    Sequence[str],
    Option("--group-by", metavar="COLUMN", help="Count carriers for each value of metadata. Repeatable."),
]
OnReference = Annotated[
    str | None, Option("--reference", metavar="NAME", help="The regions' reference, if it is in doubt.")
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster: tcp://HOST:8786."),
]
RowFormat = Annotated[Literal["tsv", "csv", "jsonl"], Option("--format", help="JSON Lines has every field.")]


def _parse_memory(text: str) -> int:
    from genodb._app.archive.settings import parse_size

    try:
        return parse_size(text)
    except InvalidInputError as error:
        raise click.BadParameter(str(error)) from None


Memory = Annotated[
    int | None,
    Option("--memory", metavar="SIZE", type=_parse_memory, help="Index and compress within this: 512M."),
]
MethodName = Annotated[
    str,
    Option(
        "--method",
        metavar="METHOD",
        help="default, fast, small, low-memory, HIRGC, ADAPTIVE, MINMATCH, or one such as ESA_POSI_L.",
    ),
]


def selection_options(
    cohorts: Cohorts = (), genomes: Genomes = (), where: Where = (), with_variant: WithVariant = ()
) -> None:
    """What a command gets as `**selection`, by the keywords that Python's methods take."""


def open_input(path: str) -> AbstractContextManager[BinaryIO]:
    """`-` is stdin."""
    return nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb")


@contextmanager
def open_named(path: str) -> Iterator[BinaryIO]:
    """As `open_input`, but a refusal of what it holds names the file."""
    with open_input(path) as file:
        try:
            yield file
        except (InvalidInputError, NotFoundError, TooLargeError) as error:
            raise type(error)(f"{'stdin' if path == '-' else path}: {error}") from None
