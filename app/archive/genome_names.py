"""The genomes' names at one moment, each page unpacked when an answer first needs it.

The packed pages, of a few bytes a name, are all held. So an answer can still name a genome that has been
removed and erased since its snapshot was taken.
"""

import numpy as np

from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers
from genodb._app.store.catalogue import counters, name_pages, seals
from genodb._app.store.catalogue.coding import unpack_names
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.name_pages import PAGE_BITS, PAGE_SIZE

_ABSENT = -(1 << 62)


class GenomeNames:
    """Threads may share it."""

    def __init__(self, connection: Connection, previous: "GenomeNames | None") -> None:
        self._generation: int = counters.read(connection).generation
        if previous is None:  # Later ones read only the pages that were written since.
            seals.require_tables(connection, "name_pages")
        changed = name_pages.changed_since(connection, previous._generation if previous else -1)
        self._packed: dict[int, bytes] = (previous._packed if previous else {}) | changed
        self._pages: dict[int, Strings] = previous._pages.copy() if previous else {}
        for number in changed:
            self._pages.pop(number, None)
        # The unpacked pages end to end, and for each page what to add to an id for its row there.
        self._table = Strings.of([]), np.full(max(self._packed, default=0) + 1, _ABSENT)

    def column(self, ids: Integers) -> tuple[Strings, Integers]:
        """Texts, and which of them is each genome's name. The others are not for showing."""
        texts, shifts = self._table
        rows = ids + shifts[numbers := ids >> PAGE_BITS]
        if rows.min(initial=0) < 0:
            for number in np.flatnonzero(np.bincount(numbers)).tolist():
                if number not in self._pages:
                    self._pages[number] = Strings.of(unpack_names(self._packed[number]))
            pages, shifts = self._pages.copy(), np.full_like(shifts, _ABSENT)
            shifts[list(pages)] = (np.arange(len(pages)) - list(pages)) * PAGE_SIZE
            self._table = texts, _ = Strings.concatenate(pages.values()), shifts
            rows = ids + shifts[numbers]
        return texts, rows
