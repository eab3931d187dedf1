cimport cython
from libc.stdint cimport int64_t, uint64_t

from genodb._app.runtime._bases cimport read_word, trailing_zeros
from genodb._app.index._bits cimport Bits
from genodb._app.index._rows cimport Rows
from genodb._app.index._span cimport Span

cdef enum:
    STRETCH = 4096  # bases checked against their checksum at a time


cdef inline int64_t common_length(
    const uint64_t* one, int64_t start, const uint64_t* other, int64_t other_start, int64_t limit
) noexcept nogil:
    """How many bases, `limit` at most, are equal from these two starts on."""
    cdef int64_t length = 0
    cdef uint64_t unequal
    while length < limit:
        unequal = read_word(one, start + length) ^ read_word(other, other_start + length)
        if unequal:
            return min(length + (trailing_zeros(unequal) >> 1), limit)
        length += 32
    return limit


@cython.final
cdef class Prefixes:
    cdef Bits bits
    cdef Rows rows
    cdef Span span

    cpdef int64_t shared(self, int64_t border) except -1 nogil
