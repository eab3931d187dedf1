from typing import final

from app.compress._blocks import Blocks
from app.formats._strings import Strings
from app.formats.arrays import Integers

@final
class Track:
    def __init__(self, blocks: Blocks, masks: Integers, cuts: Integers) -> None: ...
    @property
    def blocks(self) -> Blocks: ...
    @property
    def memory(self) -> int: ...
    def extract(self, starts: Integers, ends: Integers) -> Strings: ...
