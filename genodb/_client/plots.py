"""Replies of a bounded size, made to be drawn."""

from typing import Unpack

from genodb._client.connection import Connection, path_of
from genodb._client.queries import single_fields
from genodb._client.search import SearchOptions
from genodb.models import GenomeBlocks, HitMap


class Plots(Connection):
    def blocks(
        self, genome: str, region: str | None = None, *, reference: str | None = None, limit: int = 1000
    ) -> GenomeBlocks:
        """What a genome copies from its reference. Neighbours are joined until they fit `limit`."""
        given = {"region": region, "reference": reference, "limit": limit}
        params = {name: value for name, value in given.items() if value is not None}
        return self._call(GenomeBlocks, "GET", path_of("blocks", genome), params=params)

    def hit_map(
        self, sequence: str, *, rows: int = 20, columns: int = 100, **options: Unpack[SearchOptions]
    ) -> HitMap:
        """A query's hits, counted on a grid of genomes by positions."""
        body = single_fields(options) | {"q": sequence, "rows": rows, "columns": columns}
        return self._call(HitMap, "POST", "/v1/search/map", json=body, reads_only=True)
