from typing import final

import numpy as np
from numpy.typing import NDArray

from app.formats.arrays import Words
from app.index._bits import Bits

def summarize_depths(words: Words) -> NDArray[np.int32]: ...

@final
class Parentheses:
    def __init__(self, bits: Bits, minima: NDArray[np.int32]) -> None: ...
