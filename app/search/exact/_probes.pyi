from typing import final

from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Integers, Octets

@final
class Probes:
    unmasked: bool
    def __init__(self, sets: Octets, table: Integers, budget: int, window_budget: int) -> None: ...
    def scan(self, text: Bases, limit: int) -> tuple[Integers, Integers] | None: ...

@final
class Places:
    def __init__(self, probes: Probes, slot: int, offsets: Integers, positions: Integers) -> None: ...
    @property
    def slot(self) -> int: ...
