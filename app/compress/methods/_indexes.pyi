from typing import final

from typing_extensions import disjoint_base

from genodb._app.compress.methods._text import Text

@disjoint_base
class Index:
    def __init__(self, reference: Text, number: int, start: int, end: int) -> None: ...
    @property
    def start(self) -> int: ...
    @property
    def end(self) -> int: ...
    @property
    def size(self) -> int: ...

@final
class KmerChains(Index):
    def __init__(self, reference: Text, number: int, start: int, end: int, k: int) -> None: ...

@final
class OtherLetters(Index):
    def __init__(self, reference: Text, number: int, shortest: int) -> None: ...
