"""The array types that pass between Python and the kernels, and arithmetic on offsets."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Octets = NDArray[np.uint8]
Words = NDArray[np.uint64]
Flags = NDArray[np.bool_]


def running_sum(counts: Integers | Sequence[int]) -> Integers:
    """0, then each partial sum."""
    sums = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=sums[1:])
    return sums


def ascends(numbers: Integers, most: int) -> bool:
    """Whether they never fall, and lie from 0 to `most`."""
    return not len(numbers) or bool(
        numbers[0] >= 0 and numbers[-1] <= most and (numbers[:-1] <= numbers[1:]).all()
    )


def spread(firsts: Integers, counts: Integers) -> Integers:
    """`counts[i]` numbers from each `firsts[i]` on."""
    sums = running_sum(counts)
    return np.arange(sums[-1]) + np.repeat(firsts - sums[:-1], counts)
