from typing import final

from genodb._app.compress._blocks import Blocks
from genodb._app.runtime._buffers import Bytes, Longs
from genodb._app.runtime.arrays import Integers, Octets

FLANK_BASES: int

@final
class Fragments:
    def __init__(self, blocks: Blocks, marks: Integers, origin: int, width: int, pieces: int) -> None: ...
    @property
    def rows(self) -> Longs: ...
    @property
    def steps(self) -> Bytes: ...
    @property
    def fingerprint(self) -> int: ...

def read_fragments(steps: Octets, origin: int, places: Integers, marks: Integers, target: Blocks) -> None: ...
