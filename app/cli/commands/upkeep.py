"""genodb stats, verify, compact"""

import typer

from genodb._app.archive.progress import no_progress
from genodb._app.cli.options import RowFormat, Scheduler
from genodb._app.cli.output import report, row, warn, write_lines
from genodb._app.cli.progress import progress_bar
from genodb._app.cli.target import Target, targeted

commands = typer.Typer()


@commands.command("stats")
@targeted
def show_stats(target: Target, row_format: RowFormat = "tsv") -> None:
    """Print how much is stored, and in how many bytes."""
    if target.remote:
        figures = target.client().stats()
    else:
        from genodb._app.operations.upkeep.stats import stats

        figures = stats(target.archive())
    write_lines([figures.model_dump_json()] if row_format == "jsonl" else map(row, figures))


@commands.command("verify")
@targeted
def verify_all(target: Target) -> None:
    """Check every stored byte. Damaged indexes are rebuilt, and what cannot be read is named."""
    with progress_bar() as progress:
        if target.remote:
            result = target.client().verify(progress=progress)
        else:
            from genodb._app.operations.upkeep.verify import verify

            result = verify(target.archive(), progress or no_progress)
    warn(result.rebuilt, "rebuilt a damaged index")
    for damage in result.damaged:
        report(f"error: {damage.file}: {damage.detail}")
        write_lines(row(["damaged reference", name]) for name in damage.references)
        write_lines(row(["damaged genome", name]) for name in damage.genomes)
    if not result.ok:
        raise typer.Exit(1)
    write_lines([f"ok: {result.references} references and {result.genomes} genomes are whole"])


@commands.command("compact")
@targeted
def compact_all(target: Target, scheduler: Scheduler = None) -> None:
    """Finish all pending packing, and erase what was removed."""
    with progress_bar() as progress:
        if target.remote:
            result = target.client().compact(progress=progress)
        else:
            from genodb._app.operations.upkeep.compact import compact

            archive, builder = target.archive(), None
            if scheduler is not None:
                from genodb._app.operations.cluster.compacting import ClusterPackBuilder

                builder = ClusterPackBuilder(archive, target.cluster(archive, scheduler))
            result = compact(archive, progress or no_progress, builder)
    fields = ["genomes", "packs_written", "blobs_removed", "bytes_before", "bytes_after"]
    write_lines(row([field, getattr(result, field)]) for field in fields)
    for reason in result.skipped:
        report(f"error: {reason}")
    if result.skipped:
        raise typer.Exit(1)
