"""How much the archive holds."""

from app.operations.archive import Archive
from genodb.models import Stats


def stats(archive: Archive) -> Stats:
    raise NotImplementedError
