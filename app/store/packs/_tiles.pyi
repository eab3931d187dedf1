from collections.abc import Callable, Sequence
from typing import final

from genodb._app.compress._blocks import Blocks
from genodb._app.runtime._bases import Bases
from genodb._app.runtime._guard import Guard
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers, Octets
from genodb._app.runtime.container import Container
from genodb._app.store.loose._track import Track

@final
class Listed:
    def __init__(self, section: Octets, guard: Guard) -> None: ...
    def get(self, row: int) -> int: ...

@final
class Piece:
    def __init__(self, container: Container) -> None: ...

@final
class Tiles:
    def __init__(
        self,
        index: Container,
        references: Sequence[Bases],
        pool: Bases,
        member_starts: Integers,
        sequence_starts: Integers,
        open_piece: Callable[[int], Container],
    ) -> None: ...
    @property
    def count(self) -> int: ...
    def new_track(self) -> Track: ...
    def read(self, start: int, end: int) -> Track: ...
    def blocks(self, start: int, end: int) -> Blocks: ...
    def track(self, start: int, end: int, cuts: Integers) -> Track: ...
    def extract(self, starts: Integers, ends: Integers) -> Strings: ...
    def blocks_over(self, reference: int, start: int, end: int) -> Integers: ...
