from typing import final

from genodb._app.runtime._buffers import Bytes, Longs

CALL_REACH: int

@final
class Edits:
    def __init__(self, letters: bytes, floor: int, low: int, high: int) -> None: ...
    @property
    def variants(self) -> Longs: ...
    @property
    def alts(self) -> Bytes: ...
    def spell(self, start: int, end: int, text: bytes) -> None: ...
