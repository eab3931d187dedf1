from typing import final

from genodb._app.runtime.arrays import Integers
from genodb._app.store.packs._tiles import Tiles

def stretches_over(tiles: Tiles, reference: int, start: int, end: int, genomes: Integers) -> Integers: ...

@final
class Paths:
    def __init__(self, tiles: Tiles) -> None: ...
