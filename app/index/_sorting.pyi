from typing import final

import numpy as np
from numpy.typing import NDArray

from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Flags

GROUPS: int
SAMPLES_A_PERIOD: int

@final
class Sorter:
    def __init__(self, text: Bases, ranks: NDArray[np.int32] | None = None) -> None: ...
    @property
    def bounds(self) -> list[int]: ...
    def sort(self, group: int, suffixes: NDArray[np.int32]) -> None: ...
    def number_samples(self, samples: NDArray[np.int32]) -> Flags: ...
