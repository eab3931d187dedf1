from app.compress._blocks import Blocks
from app.formats._buffers import Longs
from app.formats.arrays import Integers

def toggle_case(flips: Longs, blocks: Blocks, start: int, end: int, cases: list[Integers]) -> Longs: ...
