from typing import final

from genodb._app.runtime.arrays import Integers
from genodb._app.search.variants._edits import Edits
from genodb._app.store.loose._track import Track
from genodb._app.store.packs._tiles import Tiles

LONGEST_VARIANT: int

@final
class Caller:
    def __init__(self, edits: Edits, origin: int, length: int) -> None: ...
    def add_loose(self, track: Track, reference: int, start: int, end: int, genome: int) -> None: ...
    def add_packed(self, tiles: Tiles, reference: int, stretches: Integers, genomes: Integers) -> None: ...
