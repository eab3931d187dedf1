from typing import final

from genodb._app.index._rows import Rows
from genodb._app.index._span import Span
from genodb._app.runtime._bases import Bases

@final
class Matcher:
    def __init__(self, rows: Rows, span: Span) -> None: ...
    def longest_match(self, query: Bases, start: int) -> tuple[int, int]: ...
