"""A progress bar on stderr, where that is a terminal."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from genodb._app.archive.progress import Progress, no_progress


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


def counted(chunks: Iterable[bytes], progress: Progress | None, size: int | None) -> Iterator[bytes]:
    done = 0
    for chunk in chunks:
        yield chunk
        done += len(chunk)
        (progress or no_progress)("writing", done, size)
