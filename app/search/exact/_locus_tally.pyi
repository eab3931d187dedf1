from typing import final

from genodb._app.runtime.arrays import Integers
from genodb._app.store.loose._track import Track

CONTEXT_BASES: int

@final
class LocusTally:
    def __init__(self, before: int, length: int, after: int, genomes: int, memory: int) -> None: ...
    def add(self, track: Track, starts: Integers, reverse: Integers, genome: int) -> None: ...
    def table(self) -> tuple[Integers, Integers]: ...
