from typing import final

from genodb._app.compress._blocks import Blocks
from genodb._app.runtime._buffers import Longs
from genodb._app.runtime._guard import Guard
from genodb._app.runtime.arrays import Integers

@final
class Case:
    def __init__(self, flips: Integers, guard: Guard) -> None: ...
    def __len__(self) -> int: ...
    def between(self, start: int, end: int) -> Longs: ...

def toggle_case(flips: Longs, blocks: Blocks, start: int, end: int, cases: list[Case]) -> Longs: ...
