"""Many numbers or names as one value, which is read far faster than as many rows, and takes less room."""

import zlib
from collections.abc import Sequence

import numpy as np

from genodb._app.runtime.arrays import Integers
from genodb.errors import DamagedError


def pack_numbers(numbers: Integers) -> bytes:
    """All their lowest bytes, then the next, and so on, so that the high ones are long runs of zeros."""
    return zlib.compress(numbers.astype("<i8").view(np.uint8).reshape(-1, 8).T.tobytes())


def unpack_numbers(packed: bytes) -> Integers:
    planes = np.frombuffer(_inflate(packed), np.uint8).reshape(8, -1)
    numbers = np.zeros((planes.shape[1], 8), np.uint8)
    for place in np.flatnonzero(planes.max(axis=1, initial=0)):
        numbers[:, place] = planes[place]
    return numbers.view("<i8").ravel()


def pack_ids(ids: Integers) -> bytes:
    """Neighbours mostly differ by one, so 100,000 take under a kilobyte."""
    return pack_numbers(np.diff(ids, prepend=0))


def unpack_ids(packed: bytes) -> Integers:
    steps = unpack_numbers(packed)
    return steps.cumsum(out=steps)


def pack_names(names: Sequence[str]) -> bytes:
    return zlib.compress("\0".join(names).encode())


def unpack_names(packed: bytes) -> list[str]:
    return _inflate(packed).decode().split("\0")


def _inflate(packed: bytes) -> bytes:
    try:
        return zlib.decompress(packed)
    except (zlib.error, TypeError) as error:
        raise damaged(error) from None


def damaged(cause: object) -> DamagedError:
    return DamagedError(f"the catalogue is damaged ({cause}); restore a backup, or run `genodb recover`")
