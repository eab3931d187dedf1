from typing import final

from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers
from genodb._app.search.alignment._seeds import Seeds, Words
from genodb._app.store.packs._tiles import Tiles

@final
class Placer:
    def __init__(self, seeds: Seeds, words: Words) -> None: ...
    def in_texts(self, texts: Strings, bounds: Integers) -> Integers: ...
    def in_tiles(self, tiles: Tiles, numbers: Integers, origins: Integers, members: range) -> Integers: ...
