from collections.abc import Sequence

from app.compress._blocks import Blocks
from app.formats._bases import Bases

def turn_raw(blocks: Blocks) -> Bases: ...
def turn_back(blocks: Blocks, parsed: Blocks, references: Sequence[Bases]) -> Blocks: ...
