from genodb._app.compress._blocks import Blocks
from genodb._app.runtime._buffers import Longs
from genodb._app.runtime.arrays import Integers

def toggle_case(flips: Longs, blocks: Blocks, start: int, end: int, cases: list[Integers]) -> Longs: ...
