from typing import final

from app.formats.arrays import Integers
from app.store._track import Track

@final
class Words:
    def __init__(self, pattern: bytes, starts: Integers, width: int) -> None: ...
    @property
    def width(self) -> int: ...
    def find(
        self, track: Track, start: int, end: int, places: dict[int, Integers], room: int
    ) -> Integers | None: ...
