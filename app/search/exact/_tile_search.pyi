from typing import final

from genodb._app.runtime.arrays import Integers
from genodb._app.search.exact._locus_tally import LocusTally
from genodb._app.search.exact._probes import Places, Probes
from genodb._app.search.exact._sink import Sink
from genodb._app.store.packs._tiles import Tiles

AT_JUNCTIONS: int
ANYWHERE: int

def leads_from(tiles: Tiles, probes: Probes, places: Places, limit: int) -> Integers | None: ...
def tiles_of_text(tiles: Tiles, positions: Integers) -> Integers: ...

@final
class TileSearch:
    loci: LocusTally | None
    def __init__(self, tiles: Tiles, probes: Probes, origins: Integers, sink: Sink) -> None: ...
    def search(
        self,
        tiles: Integers,
        addresses: Integers,
        probes: Integers,
        members: range,
        start: int,
        end: int,
        tallies: Integers | None = None,
    ) -> None: ...
