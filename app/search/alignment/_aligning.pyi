from collections.abc import Callable
from typing import final

from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers
from genodb._app.search.alignment._seeds import Seeds

@final
class Aligner:
    def __init__(
        self, query: bytes, seeds: Seeds, identity: float, coverage: float, stop: Callable[[], None]
    ) -> None: ...
    def align(self, texts: Strings) -> tuple[Integers, Strings]: ...

def winners(groups: Integers, starts: Integers, ends: Integers) -> Integers: ...
