from typing import final

from genodb._app.compress._blocks import Blocks
from genodb._app.runtime._buffers import Longs
from genodb._app.runtime.arrays import Integers

@final
class TileBuilder:
    def __init__(self, bits: int, masks: Longs) -> None: ...
    def add(self, member: int, origin: int, blocks: Blocks, fragments: Integers) -> None: ...
    def finish(self) -> tuple[bytes, Integers, Integers]: ...
