"""The LCP array in two bits a base: what each suffix shares with the one sorted before it.

In GACA, the suffixes at 0, 1, 2 and 3 share 0, 1, 0 and 0 bases. Going right, that number falls by
one at most, so `2 * position + shared` always rises: 0, 3, 4, 6. Those bits are set.
Sadakane, "Compressed Suffix Trees with Full Functionality".
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from genodb._app.runtime._bases cimport Bases, prefetch
from genodb._app.runtime._buffers cimport damaged
from genodb._app.index._bits cimport Bits

import numpy as np

from genodb._app.index._bits import blank_bits

cdef enum:
    SPARSE = 32
    AHEAD = 24


cdef void sample_prefixes(Bases text, const int32_t[::1] suffixes, int32_t[::1] sparse) noexcept nogil:
    """What every 32nd suffix shares, in O(n).

    Kärkkäinen, Manzini and Puglisi, "Permuted Longest-Common-Prefix Array".
    """
    cdef int64_t index, position, other = text.length, shared = 0
    for index in range(text.length):
        position = suffixes[index]
        if position % SPARSE == 0:
            sparse[position // SPARSE] = other
        other = position
    for index in range(sparse.shape[0]):
        position, other = index * SPARSE, sparse[index]
        shared = max(shared - SPARSE, 0)
        shared += common_length(
            text.words, position + shared, text.words, other + shared,
            text.length - max(position, other) - shared,
        )
        sparse[index] = shared


def encode_prefixes(Bases text not None, int32_t[::1] suffixes not None):
    """The bits for `Prefixes`. To save memory, the plain LCP array overwrites `suffixes`."""
    cdef int64_t length = text.length, index, position, other = length, shared, limit, place
    if suffixes.shape[0] != length:
        raise ValueError("each base starts one suffix")
    text.touch(0, length)
    bits = blank_bits(2 * length)
    cdef uint64_t[::1] words = bits
    cdef int32_t[::1] sparse = np.empty((length + SPARSE - 1) // SPARSE, np.int32)
    with nogil:
        sample_prefixes(text, suffixes, sparse)
        for index in range(length):
            if index + AHEAD < length:
                place = suffixes[index + AHEAD] >> 5
                prefetch(text.words + place)
                prefetch(text.words + place + 1)
                prefetch(&words[place])
                prefetch(&sparse[place])
            position = suffixes[index]
            limit = length - max(position, other)
            shared = max(sparse[position // SPARSE] - position % SPARSE, 0)
            shared += common_length(text.words, position + shared, text.words, other + shared, limit - shared)
            place = 2 * position + shared
            words[place >> 6] |= <uint64_t>1 << (place & 63)
            suffixes[index] = shared
            other = position
    return bits


@cython.final
cdef class Prefixes:
    def __init__(self, Bits bits not None):
        self.bits = bits

    cpdef int64_t shared(self, int64_t position) except -1 nogil:
        """The bases that the suffix at `position` shares with the one sorted before it. One select."""
        cdef int64_t shared = self.bits.select(position) - 2 * position
        if shared < 0:
            damaged("a common prefix has a negative length")
        return shared
