"""Merges blobs into packs, and erases what was removed."""

from app.operations.archive import Archive
from app.operations.control import Progress, no_progress
from genodb.reports import CompactReport


def compact(archive: Archive, progress: Progress = no_progress) -> CompactReport:
    """Finish all pending work, after any other compactor has."""
    raise NotImplementedError
