from collections.abc import Sequence
from typing import Self, final

from genodb._app.compress._blocks import Blocks
from genodb._app.compress.methods._text import Text
from genodb._app.runtime._bases import Bases

@final
class Matches:
    def __new__(cls, genome: Text) -> Self: ...
    @property
    def genome(self) -> Text: ...
    def count_entries(self) -> int: ...
    def blocks(self, references: Sequence[Bases], start: int, end: int, shortest_jump: int = 0) -> Blocks: ...
