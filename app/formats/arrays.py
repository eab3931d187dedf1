"""Names for the array types that pass between Python and the kernels."""

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Octets = NDArray[np.uint8]
Words = NDArray[np.uint64]
Flags = NDArray[np.bool_]
