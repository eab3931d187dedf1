from typing import final

import numpy as np
from numpy.typing import NDArray

from genodb._app.runtime._bases import Bases
from genodb._app.runtime._guard import Guard
from genodb._app.runtime.arrays import Integers, Octets, Words

@final
class RowEncoder:
    def __init__(self, text: Bases, sample_bits: int) -> None: ...
    def add(self, suffixes: NDArray[np.int32]) -> None: ...
    def finish(self) -> tuple[Words, Octets, Words, Integers]: ...

@final
class Rows:
    def __init__(
        self, lines: Words, marks: Octets, samples: Words, outline: Integers, guard: Guard
    ) -> None: ...
    @property
    def length(self) -> int: ...
