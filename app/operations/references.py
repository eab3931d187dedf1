"""Lists, shows and deletes references."""

from app.operations.archive import Archive
from genodb.models import ReferenceDetail, ReferencePage


def list_references(archive: Archive, limit: int = 1000, cursor: str | None = None) -> ReferencePage:
    raise NotImplementedError


def show_reference(archive: Archive, name: str) -> ReferenceDetail:
    raise NotImplementedError


def delete_reference(archive: Archive, name: str) -> None:
    raise NotImplementedError
