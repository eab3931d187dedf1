from typing import final

from app.compress._blocks import Blocks
from app.compress._haplotypes import Haplotypes
from app.compress._range_coder import RangeCoder
from app.formats.arrays import Integers

@final
class BlockCoder:
    def __init__(self, coder: RangeCoder, haplotypes: Haplotypes | None = None) -> None: ...
    def code(self, blocks: Blocks, marks: Integers, length: int, enough: int | None = None) -> None: ...
