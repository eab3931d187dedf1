"""Named sets of genomes."""

from collections.abc import Sequence

from app.operations.archive import Archive
from genodb.models import CohortDetail, CohortPage


def list_cohorts(archive: Archive, limit: int = 1000, cursor: str | None = None) -> CohortPage:
    raise NotImplementedError


def show_cohort(archive: Archive, name: str) -> CohortDetail:
    raise NotImplementedError


def set_cohort(archive: Archive, name: str, genomes: Sequence[str]) -> bool:
    """Make the cohort hold exactly these genomes. True if it is new."""
    raise NotImplementedError


def change_cohort(archive: Archive, name: str, add: Sequence[str] = (), remove: Sequence[str] = ()) -> bool:
    """Add and remove members in one step. True if the cohort is new."""
    raise NotImplementedError


def delete_cohort(archive: Archive, name: str) -> None:
    """Its genomes stay."""
    raise NotImplementedError
