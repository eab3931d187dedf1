"""Opens the blobs that a search covers, and keeps them ready while nothing changes."""

import numpy as np

from app.formats._strings import Strings
from app.formats.arrays import Integers
from app.formats.container import DamagedFileError
from app.operations.archive import Archive
from app.operations.recovery import is_real_damage
from app.operations.resolve import selected_ids
from app.operations.selection import Selection
from app.operations.snapshot import BlobView, Snapshot, contains
from app.search.scope import Scope
from app.store.blob import Blob
from app.store.catalogue.blobs import BlobRow

_KEPT_A_SNAPSHOT = 32


class Coverage:
    """With `allow_partial`, each blob is checked first, so that what is left out is known before any hit."""

    def __init__(self, archive: Archive, snapshot: Snapshot, ids: Integers, allow_partial: bool) -> None:
        self._epoch = archive.shelf.epoch
        self.ids = ids
        self.cursor_key = archive.cursor_key
        self._names = snapshot.names(ids)
        self.skipped: list[str] = []
        self.parts: list[tuple[BlobRow, Integers]] = []  # with the id of each member, or -1
        self._blobs: list[Blob] = []
        for view in snapshot.blobs_holding(ids):
            blob = _open_if_sound(archive, view) if allow_partial else archive.shelf.blob(view.row)
            if blob is None:
                self.skipped += snapshot.names(np.sort(view.ids[contains(ids, view.ids)])).tolist()
            else:
                self._blobs.append(blob)
                self.parts.append((view.row, np.where(contains(ids, view.member_ids), view.member_ids, -1)))
        self.scope = Scope(zip(self._blobs, (ids for _, ids in self.parts), strict=True))
        self._references = {reference for blob in self._blobs for reference in blob.references}

    def name_column(self, ids: Integers) -> tuple[Strings, Integers]:
        return self._names, self.ids.searchsorted(ids)

    def is_current(self, archive: Archive) -> bool:
        return (
            self._epoch == archive.shelf.epoch
            and all(blob.is_current() for blob in self._blobs)
            and all(reference.is_current() for reference in self._references)
        )


def cover(archive: Archive, snapshot: Snapshot, selection: Selection, allow_partial: bool) -> Coverage:
    key = selection, allow_partial
    coverage: Coverage | None = snapshot.derived.get(key)
    if coverage is None or coverage.skipped or not coverage.is_current(archive):
        coverage = Coverage(archive, snapshot, selected_ids(archive, snapshot, selection), allow_partial)
        if len(snapshot.derived) >= _KEPT_A_SNAPSHOT:
            snapshot.derived.clear()
        snapshot.derived[key] = coverage
    return coverage


def _open_if_sound(archive: Archive, view: BlobView) -> Blob | None:
    try:
        blob = archive.shelf.blob(view.row)
        blob.container.verify()
        for reference in blob.references:
            reference.container.verify()
    except DamagedFileError as error:
        if is_real_damage(archive, error):
            return None
        raise
    return blob
