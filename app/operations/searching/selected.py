"""Opens the blobs that a search covers, and keeps them ready while nothing changes."""

import numpy as np

from genodb._app.archive.archive import Archive
from genodb._app.archive.recovery import is_real_damage
from genodb._app.archive.selection import selected_ids
from genodb._app.archive.snapshot import BlobView, Snapshot, contains
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers
from genodb._app.runtime.container import DamagedFileError
from genodb._app.search.scope import Scope
from genodb._app.store.blob import Blob
from genodb._app.store.catalogue.blobs import BlobRow
from genodb.models.requests import Searching

_KEPT_A_SNAPSHOT = 32


class OpenSelection:
    """The selected genomes, with their blobs open.

    With `allow_partial`, each blob is checked first, so that what is left out is known before any hit.
    """

    def __init__(self, archive: Archive, snapshot: Snapshot, ids: Integers, allow_partial: bool) -> None:
        self._epoch = archive.files.epoch
        self.ids = ids
        self.cursor_key = archive.cursor_key
        self._names = snapshot.genome_names
        self.skipped: list[str] = []
        self.parts: list[tuple[BlobRow, Integers]] = []  # with the id of each member, or -1
        self._blobs: list[Blob] = []
        for view in snapshot.blobs_holding(ids):
            blob = _open_if_sound(archive, view) if allow_partial else archive.files.blob(view.row)
            if blob is None:
                self.skipped += snapshot.names(np.sort(view.ids[contains(ids, view.ids)])).tolist()
            else:
                self._blobs.append(blob)
                chosen = ids is snapshot.ids or contains(ids, view.member_ids)
                self.parts.append((view.row, np.where(chosen, view.member_ids, -1)))
        self.scope = Scope(zip(self._blobs, (ids for _, ids in self.parts), strict=True))
        self._references = {reference for blob in self._blobs for reference in blob.references}

    def name_column(self, ids: Integers) -> tuple[Strings, Integers]:
        return self._names.column(ids)

    def is_current(self, archive: Archive) -> bool:
        return (
            self._epoch == archive.files.epoch
            and all(blob.is_current() for blob in self._blobs)
            and all(reference.is_current() for reference in self._references)
        )


def open_selection(archive: Archive, snapshot: Snapshot, options: Searching) -> OpenSelection:
    key = tuple(vars(options)[name] for name in Searching.options)
    selected: OpenSelection | None = snapshot.derived.get(key)
    if selected is None or selected.skipped or not selected.is_current(archive):
        selected = OpenSelection(
            archive, snapshot, selected_ids(archive, snapshot, options), options.allow_partial
        )
        if len(snapshot.derived) >= _KEPT_A_SNAPSHOT:
            snapshot.derived.clear()
        snapshot.derived[key] = selected
    return selected


def _open_if_sound(archive: Archive, view: BlobView) -> Blob | None:
    try:
        blob = archive.files.blob(view.row)
        blob.container.verify()
        for reference in blob.references:
            reference.container.verify()
    except DamagedFileError as error:
        if is_real_damage(archive, error):
            return None
        raise
    return blob
