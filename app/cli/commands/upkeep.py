"""genodb stats, verify, compact, backup, recover, move-catalogue, move-storage"""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import click

from genodb._app.archive.progress import no_progress
from genodb._app.cli.declaring import Argument
from genodb._app.cli.options import RowFormat, Scheduler
from genodb._app.cli.output import progress_bar, report, row, warn, write_lines, write_rows
from genodb._app.cli.target import Target, command

commands = click.Group()


@command(commands, "stats")
def show_stats(target: Target, row_format: RowFormat = "tsv") -> None:
    """Print how much is stored, and in how many bytes."""
    figures = target.open().stats()
    if row_format == "jsonl":
        write_lines([figures.model_dump_json()])
    else:
        write_rows(figures, row_format)


@command(commands, "verify")
def verify_all(target: Target) -> None:
    """Check every stored byte. Damaged indexes are rebuilt, and what cannot be read is named."""
    with progress_bar() as progress:
        result = target.open().verify(progress=progress)
    warn(result.rebuilt, "rebuilt an index that was damaged, old or missing")
    for damage in result.damaged:
        report(f"error: {damage.file}: {damage.detail}")
        write_lines(row(["damaged reference", name]) for name in damage.references)
        write_lines(row(["damaged genome", name]) for name in damage.genomes)
    if not result.ok:
        sys.exit(1)
    write_lines([f"ok: {result.references} references and {result.genomes} genomes are whole"])


@command(commands, "compact")
def compact_all(target: Target, scheduler: Scheduler = None) -> None:
    """Finish all pending packing, and erase what was removed."""
    with progress_bar() as progress:
        result = target.open(scheduler=scheduler).compact(progress=progress)
    fields = ["genomes", "packs_written", "blobs_removed", "bytes_before", "bytes_after"]
    write_lines(row([field, getattr(result, field)]) for field in fields)
    for reason in result.skipped:
        report(f"error: {reason}")
    if result.skipped:
        sys.exit(1)


@command(commands, "backup")
def back_up(
    target: Target,
    folder: Annotated[Path, Argument(metavar="DIR", help="A new folder, or an earlier backup.")],
) -> None:
    """Copy the archive, which may be in use. Only blobs that DIR lacks are copied."""
    from genodb._app.archive.archive import Archive
    from genodb._app.operations.upkeep.backup import backup

    with Archive(target.folder(), create=False) as archive, progress_bar() as progress:
        result = backup(archive, folder, progress or no_progress)
    write_lines(map(row, asdict(result).items()))


@command(commands, "recover")
def recover_all(target: Target) -> None:
    """Rebuild a lost or damaged catalogue from the blobs, and say what cannot be brought back."""
    from genodb._app.operations.upkeep.recover import recover

    with progress_bar() as progress:
        result = recover(target.folder(), progress or no_progress)
    if not result.rebuilt:
        report("the catalogue is whole, and lists every blob that can be read; nothing was changed")
    warn(result.warnings)
    write_lines([row(["references", result.references]), row(["genomes", result.genomes])])
    for error in result.errors:
        report(f"error: {error}")
    if result.errors:
        sys.exit(1)


@command(commands, "move-catalogue")
def move(target: Target) -> None:
    """Move a folder's catalogue from SQLite to the empty PostgreSQL database of GENODB_DATABASE_URL."""
    from genodb._app.operations.upkeep.move_catalogue import move_catalogue

    write_lines(map(row, move_catalogue(target.folder()).items()))


@command(commands, "move-storage")
def move_to_store(target: Target) -> None:
    """Move a folder's archive to the object store of GENODB_STORAGE. The folder becomes its cache."""
    from genodb._app.operations.upkeep.move_storage import move_storage

    with progress_bar() as progress:
        result = move_storage(target.folder(), progress or no_progress)
    write_lines(map(row, asdict(result).items()))
