from typing import final

from genodb._app.runtime._buffers import Bytes, Longs

@final
class Layout:
    length: int
    marks: Longs
    lines: Longs
    lower: Longs
    uracil: Longs
    masks: Longs
    headers: Bytes
    filler: Bytes
    def equals(self, other: Layout) -> bool: ...
