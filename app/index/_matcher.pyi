from typing import final

from app.formats._bases import Bases
from app.formats.arrays import Octets
from app.index._rows import Rows
from app.index._span import Span

@final
class Matcher:
    def __init__(self, rows: Rows, span: Span) -> None: ...
    def longest_match(self, query: Bases | Octets | bytes, start: int) -> tuple[int, int]: ...
