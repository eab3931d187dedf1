import numpy as np
from numpy.typing import NDArray

from genodb._app.runtime.arrays import Integers

def read_genotypes(lines: list[bytes], fields: Integers, genotypes: NDArray[np.int16]) -> tuple[int, int]: ...
