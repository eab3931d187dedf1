from collections.abc import Callable
from typing import final

from typing_extensions import disjoint_base

from genodb._app.compress.methods._indexes import Index
from genodb._app.compress.methods._text import Text
from genodb._app.index._matcher import Matcher

@disjoint_base
class SortedSuffixes(Index): ...

@final
class SuffixTable(SortedSuffixes):
    def __init__(self, reference: Text, number: int, start: int, end: int, overlap: int) -> None: ...

@final
class TreePart(SortedSuffixes):
    def __init__(
        self,
        reference: Text,
        number: int,
        matcher: Matcher,
        size: int,
        release: Callable[[], None] | None = None,
    ) -> None: ...
