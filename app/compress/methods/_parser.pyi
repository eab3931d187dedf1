from collections.abc import Iterable
from typing import final

from typing_extensions import disjoint_base

from genodb._app.compress.methods._indexes import Index
from genodb._app.compress.methods._matches import Matches
from genodb._app.compress.methods._text import References, Text

@disjoint_base
class Parser:
    def __init__(self, references: References, indexes: Iterable[Index]) -> None: ...
    @property
    def indexes(self) -> tuple[Index, ...]: ...
    def parse(self, genome: Text) -> Matches: ...

@final
class Greedy(Parser): ...

@final
class MinimumMatch(Parser):
    def __init__(self, references: References, indexes: Iterable[Index], minimum: int) -> None: ...

@final
class Adaptive(Parser): ...
