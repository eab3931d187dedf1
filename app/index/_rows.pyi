from typing import final

import numpy as np
from numpy.typing import NDArray

from app.formats._bases import Bases
from app.formats._guard import Guard
from app.formats.arrays import Integers, Words

def encode_rows(text: Bases, suffixes: NDArray[np.int32]) -> tuple[Words, Words, Integers]: ...

@final
class Rows:
    def __init__(self, lines: Words, samples: Words, outline: Integers, guard: Guard) -> None: ...
    @property
    def length(self) -> int: ...
