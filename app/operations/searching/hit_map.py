"""Counts a query's hits on a grid of genomes by positions, whose size does not depend on either."""

from collections.abc import Iterator

import numpy as np

from genodb._app.archive.archive import Archive
from genodb._app.archive.progress import Deadline
from genodb._app.operations.searching.results import whole_answer
from genodb._app.operations.searching.search import SearchOptions
from genodb._app.operations.searching.searched import Searched
from genodb._app.runtime.arrays import Integers
from genodb._app.search.exact.search import Search, key_positions
from genodb._app.search.inexact.listing import Listing
from genodb.models import HitMap, MapCell, MapRow


def hit_map(
    archive: Archive,
    sequence: str,
    options: SearchOptions,
    *,
    rows: int,
    columns: int,
    deadline: Deadline | None = None,
) -> bytes:
    """The JSON of a `genodb.models.HitMap`."""
    query = options.parse(sequence)

    def answer(searched: Searched) -> bytes:
        scope = searched.scope
        length = int(np.diff(scope.starts).max(initial=0))
        height, width = max(1, -(-len(scope.ids) // rows)), max(1, -(-length // columns))
        grid = np.zeros(rows * columns * 2, np.int64)
        for positions, reverse in _places(options.start(searched, query, deadline)):
            ranks = scope.ranks_at(positions)
            cells = ranks // height * columns + (positions - scope.starts[ranks]) // width
            grid += np.bincount(2 * cells + reverse, minlength=len(grid))
        pairs = grid.reshape(-1, 2)
        names, places = searched.name_column(scope.ids)
        bands = [places[first : first + height] for first in range(0, len(places), height)]
        reply = HitMap(
            total=int(grid.sum()),
            length=length,
            width=width,
            rows=[MapRow(first=names[band[0]], last=names[band[-1]], genomes=len(band)) for band in bands],
            cells=[
                MapCell(row=cell // columns, start=cell % columns * width, forward=forward, reverse=reverse)
                for cell, (forward, reverse) in enumerate(pairs.tolist())
                if forward or reverse
            ],
            skipped=searched.skipped,
        )
        return reply.model_dump_json().encode()

    return whole_answer(archive, options.selection, options.allow_partial, answer)


def _places(search: Search | Listing) -> Iterator[tuple[Integers, Integers]]:
    """Positions in the scope, and strands, without the cost of naming or spelling any hit."""
    if isinstance(search, Search):
        return ((key_positions(keys), keys >> 2 & 1) for keys in search.keys())  # noqa: SIM118
    return ((found.position, found.reverse) for found in search.found())
