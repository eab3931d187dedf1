from typing import final

import numpy as np
from numpy.typing import NDArray

from genodb._app.index._bits import Bits
from genodb._app.index._rows import Rows
from genodb._app.index._span import Span
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Words

@final
class PrefixEncoder:
    def __init__(self, text: Bases, suffixes: NDArray[np.int32]) -> None: ...
    @property
    def bits(self) -> Words: ...
    def replace(self, suffixes: NDArray[np.int32], other: int) -> None: ...

@final
class Prefixes:
    def __init__(self, bits: Bits, rows: Rows, span: Span) -> None: ...
    def shared(self, border: int) -> int: ...
