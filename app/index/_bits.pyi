from typing import final

import numpy as np
from numpy.typing import NDArray

from genodb._app.runtime._guard import Guard
from genodb._app.runtime.arrays import Words

def blank_bits(size: int) -> Words: ...
def count_blocks(words: Words) -> NDArray[np.uint32]: ...

@final
class Bits:
    def __init__(self, words: Words, counts: NDArray[np.uint32], guard: Guard) -> None: ...
