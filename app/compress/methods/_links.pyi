from collections.abc import Iterable
from typing import final

from genodb._app.compress.methods._matches import Matches
from genodb._app.runtime._buffers import Longs

def edges(matches: Matches, by_position: bool) -> Longs: ...
def anchors(matches: Matches, number: int) -> Longs: ...

@final
class Links:
    def __init__(self, lists: Iterable[Longs] = (), earlier: Links | None = None) -> None: ...
    @property
    def size(self) -> int: ...
