from typing import final

import numpy as np
from numpy.typing import NDArray

from app.formats._bases import Bases
from app.formats.arrays import Words
from app.index._bits import Bits

def encode_prefixes(text: Bases, suffixes: NDArray[np.int32]) -> Words: ...

@final
class Prefixes:
    def __init__(self, bits: Bits) -> None: ...
    def shared(self, position: int) -> int: ...
