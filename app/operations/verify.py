"""Checks every stored byte."""

from app.operations.archive import Archive
from app.operations.control import Progress, no_progress
from genodb.models import VerifyReport


def verify(archive: Archive, progress: Progress = no_progress) -> VerifyReport:
    """Damage is reported, not raised."""
    raise NotImplementedError
