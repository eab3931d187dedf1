from collections.abc import Sequence

from genodb._app.compress._blocks import Blocks
from genodb._app.runtime._bases import Bases

def turn_raw(blocks: Blocks) -> Bases: ...
def turn_back(blocks: Blocks, parsed: Blocks, references: Sequence[Bases]) -> Blocks: ...
