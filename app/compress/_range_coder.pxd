cimport cython
from libc.stdint cimport int64_t, uint16_t, uint64_t

from genodb._app.runtime._bases cimport leading_zeros
from genodb._app.runtime._buffers cimport Bytes


cdef struct Odds:  # all zeros means even, with nothing seen
    uint16_t zero  # the chance of a 0, in 65,536ths, with its top bit flipped
    uint16_t seen


cdef struct Number:
    Odds small[3]  # whether the bit length reaches 8, and 16; the sign
    Odds rest[7][8]  # the bit length, modulo 8
    Odds top[16][4]  # the two bits after the leading one, in short numbers


cdef inline int bit_length(int64_t value) noexcept nogil:
    return 64 - leading_zeros(value) if value > 0 else 0


@cython.final
cdef class RangeCoder:
    cdef readonly bint decoding
    cdef Bytes content
    cdef int64_t cursor
    cdef uint64_t low  # when decoding: the code, less the low end
    cdef uint64_t range

    cdef int shift(self) except -1 nogil
    cdef int64_t uniform(self, int64_t value, int64_t limit) except -1 nogil
    cdef int64_t number(self, Number* model, int64_t value) except -1 nogil
    cdef int64_t signed_number(self, Number* model, int64_t value) except? -1 nogil

    cdef inline int weighted(self, uint64_t zero, int bit) except -1 nogil:
        """Code a bit whose chance of being 0 is `zero` in 65,536, from 1 to 65,535."""
        cdef uint64_t split = (self.range >> 16) * zero
        if self.decoding:
            bit = self.low >= split
            self.low -= split if bit else 0
        else:
            self.low += split if bit else 0
        self.range = self.range - split if bit else split
        if self.range >> 48 == 0:
            self.shift()
        return bit

    cdef inline int bit(self, Odds* odds, int bit) except -1 nogil:
        bit = self.weighted(odds.zero ^ 0x8000, bit)
        learn(odds, bit)
        return bit

    cdef inline int tree(self, Odds* nodes, int depth, int value) except -1 nogil:
        """Code `depth` bits, highest first, with 2 ** depth nodes."""
        cdef int node = 1, level
        for level in range(depth):
            node = 2 * node + self.bit(nodes + node, (value >> (depth - 1 - level)) & 1)
        return node - (1 << depth)


cdef inline void learn(Odds* odds, int bit) noexcept nogil:
    """Move by 1 / (seen + 2): an average at first, and in the end a slowly fading one."""
    cdef unsigned int zero = odds.zero ^ 0x8000, divisor = odds.seen + 2
    zero = zero - (zero - 1) // divisor if bit else zero + (65535 - zero) // divisor
    odds.zero = zero ^ 0x8000
    odds.seen += odds.seen < 254
