"""Prints what became of the files that a command stores."""

from collections.abc import Iterable
from contextlib import suppress

import typer

from genodb._app.cli.output import report, row, warn, write_lines
from genodb._reports import Added, Refused


def print_outcomes(label: str, outcomes: Iterable[Added | Refused]) -> bool:
    """A row for each that is stored, and an error for each other. True if there was no error."""
    heading = [row([label, "status", "bases", "fasta_bytes", "stored_bytes"])]
    all_stored = True
    for outcome in outcomes:
        if isinstance(outcome, Refused):
            report(f"error: {outcome.name}: {outcome.detail}")
            all_stored = False
            continue
        warn(outcome.warnings, outcome.name)
        status = "added" if outcome.created else "repaired" if outcome.repaired else "unchanged"
        cells = [outcome.name, status, outcome.bases, outcome.fasta_bytes, outcome.stored_bytes]
        # `add | head` must not stop storing halfway.
        with suppress(typer.Exit):
            write_lines([*heading, row(cells)])
        heading.clear()
    return all_stored
