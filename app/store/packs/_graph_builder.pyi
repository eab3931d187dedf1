from typing import Any, final

from numpy.typing import NDArray

from genodb._app.compress._blocks import Blocks
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Integers

@final
class GraphBuilder:
    def __init__(self, pool: Bases) -> None: ...
    @property
    def text(self) -> Bases: ...
    @property
    def step_count(self) -> int: ...
    def add(self, blocks: Blocks, masks: Integers, cuts: Integers) -> None: ...
    def finish(self) -> dict[str, NDArray[Any]]: ...
