"""Balanced parentheses, an opening one being a set bit.

    place   0 1 2 3 4 5 6
            ( ( ) ( ) )
    depth   0 1 2 1 2 1 0      of what lies before the place

The pair that opens at 1 ends before the next place of depth 1, and lies in the pair that opens at
the previous place of depth 0. Such searches skip bytes by a table, and blocks by a tree of their
least depths. Navarro and Sadakane, "Fully Functional Static and Dynamic Succinct Trees".
"""

cimport cython
from libc.stdint cimport INT32_MAX, int8_t, int32_t, int64_t, uint8_t, uint64_t

from genodb._app.runtime._bases cimport count_ones
from genodb._app.runtime._buffers cimport damaged
from genodb._app.index._bits cimport BLOCK_BITS, BLOCK_WORDS, Bits

import numpy as np

cdef enum:
    FAN = 16  # minima under each one of the level above: a cache line
    BLOCK = 512

cdef int8_t DIPS[256]  # the least depth at a byte's eight places, relative to its first


cdef inline int rise(unsigned int bits, int count) noexcept nogil:
    return 2 * count_ones(bits & ((1 << count) - 1)) - count


cdef void tabulate_dips() noexcept:
    cdef int byte, count
    for byte in range(256):
        for count in range(8):
            DIPS[byte] = min(DIPS[byte], rise(byte, count))


tabulate_dips()


def summarize_depths(const uint64_t[::1] words not None):
    """The least depth in each block, then in each 16 of those, and so on up to a single one."""
    cdef const uint8_t* octets = <const uint8_t*>&words[0]
    cdef int64_t block, index, depth = 0, least
    levels = [np.empty(words.shape[0] // BLOCK_WORDS, np.int32)]
    cdef int32_t[::1] minima = levels[0]
    with nogil:
        for block in range(minima.shape[0]):
            least = INT32_MAX
            for index in range(block * BLOCK // 8, (block + 1) * BLOCK // 8):
                least = min(least, depth + DIPS[octets[index]])
                depth += rise(octets[index], 8)
            minima[block] = max(least, 0)  # the zeros that pad the last block go below 0
    level = levels[0]
    while len(level) > 1:
        level = np.minimum.reduceat(level, np.arange(0, len(level), FAN))
        levels.append(level)
    return np.concatenate(levels)


@cython.final
cdef class Parentheses:
    def __init__(self, Bits bits not None, const int32_t[::1] minima not None):
        cdef int64_t size = bits.blocks
        cdef int level
        for level in range(MOST_LEVELS):
            self.level_starts[level + 1] = self.level_starts[level] + size
            size = (size + FAN - 1) // FAN if size > 1 else 0
        if size or minima.shape[0] != self.level_starts[MOST_LEVELS]:
            raise ValueError("the minima do not fit the parentheses")
        self.bits, self.minima, self.owner = bits, &minima[0], minima

    cdef int64_t depth(self, int64_t place) except -1 nogil:
        cdef int64_t depth = 2 * self.bits.rank(place) - place
        if depth < 0:
            damaged("parentheses are out of balance")
        return depth

    cdef int64_t minimum(self, int level, int64_t index) except -1 nogil:
        if not (0 <= level < MOST_LEVELS
                and 0 <= index < self.level_starts[level + 1] - self.level_starts[level]):
            damaged("a parenthesis has no partner")
        self.bits.guard.touch(self.minima + self.level_starts[level] + index, 4)
        return self.minima[self.level_starts[level] + index] & INT32_MAX

    cdef int64_t scan(self, int64_t place, int direction, int64_t depth) except -2 nogil:
        """Like `search`, but -1 where the block of `place` has no such place."""
        cdef const uint8_t* octets = <const uint8_t*>self.bits.block(place >> BLOCK_BITS)
        cdef int index = (place & (BLOCK - 1)) >> 3, bit = place & 7
        cdef int64_t byte_depth = self.depth(place) - rise(octets[index], bit)
        while True:
            if byte_depth + DIPS[octets[index]] <= depth:
                while 0 <= bit < 8:
                    if byte_depth + rise(octets[index], bit) <= depth:
                        return (place & -BLOCK) + index * 8 + bit
                    bit += direction
            index += direction
            if not 0 <= index < BLOCK // 8:
                return -1
            if direction > 0:
                byte_depth, bit = byte_depth + rise(octets[index - 1], 8), 0
            else:
                byte_depth, bit = byte_depth - rise(octets[index], 8), 7

    cdef int64_t search(self, int64_t place, int direction, int64_t depth) except -1 nogil:
        """The nearest place, from `place` on in `direction` (1 or -1), no deeper than `depth`. O(log n)."""
        cdef int64_t found = self.scan(place, direction, depth), index = place >> BLOCK_BITS
        cdef int level = 0, entry = 0 if direction > 0 else FAN - 1
        if found >= 0:
            return found
        index += direction
        while self.minimum(level, index) > depth:
            index += direction
            if index % FAN == entry:
                level, index = level + 1, index // FAN
        while level:
            level -= 1
            index = min(index * FAN + entry, self.level_starts[level + 1] - self.level_starts[level] - 1)
            while self.minimum(level, index) > depth:
                index += direction
        found = self.scan(index * BLOCK + (0 if direction > 0 else BLOCK - 1), direction, depth)
        if found < 0:
            damaged("a parenthesis has no partner")
        return found
