"""Lists, shows and removes genomes."""

from collections.abc import Sequence

from app.operations.archive import Archive
from app.operations.selection import EVERYTHING, Selection
from genodb.models import GenomeDetail, GenomePage


def list_genomes(
    archive: Archive, selection: Selection = EVERYTHING, limit: int = 1000, cursor: str | None = None
) -> GenomePage:
    """In the order of adding."""
    raise NotImplementedError


def show_genome(archive: Archive, name: str) -> GenomeDetail:
    raise NotImplementedError


def remove_genomes(archive: Archive, names: Sequence[str]) -> None:
    """Hide all of them at once, or none if one is unknown. The next compaction erases their bytes."""
    raise NotImplementedError
