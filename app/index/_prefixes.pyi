from typing import final

import numpy as np
from numpy.typing import NDArray

from genodb._app.index._bits import Bits
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Words

def encode_prefixes(text: Bases, suffixes: NDArray[np.int32]) -> Words: ...

@final
class Prefixes:
    def __init__(self, bits: Bits) -> None: ...
    def shared(self, position: int) -> int: ...
