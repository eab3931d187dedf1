"""Stores genomes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from app.formats.streams import Readable
from app.operations.archive import Archive
from app.operations.control import Progress, no_progress
from app.operations.uploads import Upload
from genodb.reports import Added, AddReport, Refused


@dataclass(frozen=True)
class AddOptions:
    """`references` may be empty where the archive has only one."""

    references: tuple[str, ...] = ()
    cohorts: tuple[str, ...] = ()
    method: str = "default"


def add_genome(
    archive: Archive, name: str, source: Readable, options: AddOptions, progress: Progress = no_progress
) -> Added:
    """Store one stream, compressed or not. It is durable and searchable on return."""
    raise NotImplementedError


def add_genomes(
    archive: Archive,
    uploads: Iterable[Upload],
    options: AddOptions,
    *,
    split: bool = False,
    progress: Progress = no_progress,
) -> Iterator[Added | Refused]:
    """Store many files, or with `split` each of their records, and yield each outcome once it is durable.

    Uploads are read side by side, so each must be readable on its own. Progress counts their bytes.
    """
    raise NotImplementedError


def collect(outcomes: Iterable[Added | Refused]) -> AddReport:
    raise NotImplementedError
