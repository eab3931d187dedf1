from typing import final

from genodb._app.compress._blocks import Blocks
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers

@final
class Track:
    def __init__(self, blocks: Blocks, masks: Integers, cuts: Integers) -> None: ...
    @property
    def blocks(self) -> Blocks: ...
    @property
    def memory(self) -> int: ...
    def extract(self, starts: Integers, ends: Integers) -> Strings: ...
