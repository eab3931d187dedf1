"""Results go to stdout, and everything else to stderr."""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from typing import TYPE_CHECKING

from genodb.models.base import Progress

if TYPE_CHECKING:
    from pydantic import BaseModel

    from genodb import Download

# What a shell reports for a program that SIGINT or SIGPIPE has ended.
INTERRUPTED = 130
CLOSED_PIPE = 141


def write(chunks: Iterable[bytes]) -> None:
    """Write to stdout with no buffer between, and end the command in silence if its reader has gone."""
    for chunk in chunks:
        rest = memoryview(chunk)
        try:
            while rest:
                rest = rest[os.write(sys.stdout.fileno(), rest) :]
        except BrokenPipeError:
            sys.exit(CLOSED_PIPE)


def write_download(download: "Download") -> None:
    warn(early := list(download.warnings))
    try:
        with download:
            write(download)
        warn(download.warnings[len(early) :])
    finally:
        warn(download.skipped, "left out as damaged")


def write_lines(lines: Iterable[str]) -> None:
    remaining = iter(lines)
    while batch := list(islice(remaining, 1000)):
        if sys.stdout.isatty():
            print(*batch, sep="\n", flush=True)  # through a progress bar, where one shows
        else:
            write(["\n".join([*batch, ""]).encode()])


def row(values: Iterable[object]) -> str:
    return "\t".join(map(_cell, values))


def write_rows(rows: Iterable[Iterable[object]], row_format: str) -> None:
    """As TSV, which is exact, or as CSV, which a spreadsheet can safely open."""
    if row_format == "csv":
        from genodb._app.formats.tables.sheets import csv_cell

        write_lines(",".join(csv_cell(_cell(value)) for value in values) for values in rows)
    else:
        write_lines(map(row, rows))


def write_models(models: Iterable["BaseModel"], label: str, fields: Sequence[str], row_format: str) -> None:
    """In a table, each name under the heading `label`, then `fields`."""
    if row_format == "jsonl":
        write_lines(model.model_dump_json() for model in models)
    else:
        rows = ([getattr(model, field) for field in ("name", *fields)] for model in models)
        write_rows(chain([[label, *fields]], rows), row_format)


def report(message: str) -> None:
    """Messages quote users' files, so characters that would drive a terminal are spelt out."""
    shown = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in message)
    print(f"genodb: {shown}", file=sys.stderr, flush=True)


def warn(warnings: Iterable[str], subject: str | None = None) -> None:
    for warning in warnings:
        report(f"warning: {subject}: {warning}" if subject else f"warning: {warning}")


@contextmanager
def progress_bar() -> Iterator[Progress | None]:
    """None without a terminal. Lines that the command prints meanwhile appear above the bar."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task, current = bar.add_task("starting", total=None), ""

        def show(stage: str, done: int, total: int | None) -> None:
            nonlocal task, current
            if stage != current:
                finished, task, current = task, bar.add_task(stage, total=total), stage
                bar.remove_task(finished)
            bar.update(task, completed=done, total=total)

        yield show


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return str(round(value, 4))
    return ",".join(value) if isinstance(value, list) else str(value)
