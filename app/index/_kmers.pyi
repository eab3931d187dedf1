from typing import final

import numpy as np
from numpy.typing import NDArray

from app.formats._bases import Bases
from app.formats._guard import Guard

@final
class KmerTable:
    def __init__(
        self,
        bases: Bases,
        k: int,
        step: int,
        slots: NDArray[np.uint32] | None = None,
        guard: Guard | None = None,
    ) -> None: ...
    @property
    def bases(self) -> Bases: ...
    @property
    def k(self) -> int: ...
    @property
    def step(self) -> int: ...
    @property
    def slots(self) -> NDArray[np.uint32]: ...
    def places(self, kmer: Bases) -> list[int]: ...
