"""Divides a blob's size among its genomes."""

from collections.abc import Sequence
from itertools import accumulate, pairwise


def apportion(size: int, costs: Sequence[int]) -> list[int]:
    """Shares in proportion to `costs`, which add up to `size`."""
    sums = list(accumulate((max(cost, 1) for cost in costs), initial=0))
    return [size * end // sums[-1] - size * start // sums[-1] for start, end in pairwise(sums)]
