"""Stores a reference and builds its indexes."""

from app.formats.streams import Readable
from app.operations.archive import Archive
from app.operations.control import Progress, no_progress
from genodb.reports import Added


def add_reference(archive: Archive, name: str, source: Readable, progress: Progress = no_progress) -> Added:
    raise NotImplementedError
