from typing import final

from genodb._app.runtime.arrays import Integers
from genodb._app.store.loose._track import Track

@final
class Words:
    def __init__(self, pattern: bytes, starts: Integers, width: int) -> None: ...
    @property
    def width(self) -> int: ...
    def find(
        self, track: Track, start: int, end: int, places: dict[int, Integers], room: int
    ) -> Integers | None: ...
