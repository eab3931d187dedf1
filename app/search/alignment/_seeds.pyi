from typing import final

from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers

@final
class Text: ...

@final
class Words:
    def add(self, words: Integers) -> None: ...

@final
class Seeds:
    def __init__(self, queries: Strings, near_rates: Integers, far_rates: Integers) -> None: ...
    @property
    def words(self) -> Words: ...

@final
class Scan:
    def __init__(self, seeds: Seeds, words: Words) -> None: ...
