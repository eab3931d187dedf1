from typing import final

import numpy as np
from numpy.typing import NDArray

from genodb._app.index._bits import Bits
from genodb._app.runtime.arrays import Words

def summarize_depths(words: Words) -> NDArray[np.int32]: ...

@final
class Parentheses:
    def __init__(self, bits: Bits, minima: NDArray[np.int32]) -> None: ...
