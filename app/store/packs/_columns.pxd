from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from genodb._app.compress._steps cimport Reader
from genodb._app.runtime._buffers cimport Bytes

cdef enum:
    PADDING = 8  # readable bytes that must follow the last column of a section


cdef struct Column:
    const uint8_t* data
    int64_t base, slope
    int width


cdef inline int64_t item(const Column* column, int64_t row) noexcept nogil:
    cdef uint64_t word
    cdef int64_t bit = row * column.width
    memcpy(&word, column.data + (bit >> 3), 8)
    word = word >> (bit & 7) & ((<uint64_t>1 << column.width) - 1)
    # Whatever a file says, sums of a few items cannot overflow.
    return (<uint64_t>column.base + <uint64_t>column.slope * row + word) & ((<uint64_t>1 << 56) - 1)


cdef int put_column(Bytes target, const int64_t* values, int64_t count) except -1 nogil
cdef int take_column(Reader* reader, int64_t count, Column* column) except -1 nogil
