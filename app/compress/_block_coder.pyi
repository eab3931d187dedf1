from typing import final

from genodb._app.compress._blocks import Blocks
from genodb._app.compress._haplotypes import Haplotypes
from genodb._app.compress._range_coder import RangeCoder
from genodb._app.runtime.arrays import Integers

@final
class BlockCoder:
    def __init__(
        self, coder: RangeCoder, haplotypes: Haplotypes | None = None, shares_pool: bool = False
    ) -> None: ...
    def code(self, blocks: Blocks, marks: Integers, length: int, enough: int | None = None) -> None: ...
