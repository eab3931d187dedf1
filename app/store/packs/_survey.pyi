from collections.abc import Sequence
from typing import final

from genodb._app.runtime._bases import Bases
from genodb._app.runtime._buffers import Longs
from genodb._app.runtime.arrays import Integers

COVER_GRID: int

@final
class Survey:
    def __init__(
        self, tiles: bytes, offsets: Integers, references: Sequence[Bases], pool: Bases, origins: Integers
    ) -> None: ...
    @property
    def text(self) -> Bases: ...
    @property
    def text_starts(self) -> Longs: ...
    @property
    def cover(self) -> Longs: ...
    @property
    def fingerprint(self) -> int: ...
    @property
    def distinct_bases(self) -> int: ...
