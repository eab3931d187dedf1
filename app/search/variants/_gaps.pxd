cimport cython
from libc.stdint cimport int64_t, uint8_t

from genodb._app.runtime._buffers cimport Bytes, Longs

cdef enum:
    SHORTEST_UNRELATED = 16


@cython.final
cdef class GapAligner:
    cdef Longs steps  # the result
    cdef Longs costs
    cdef Bytes moves
    cdef dict known

    cdef int align(
        self, const uint8_t* old, int64_t rows, const uint8_t* new, int64_t columns
    ) except -1 nogil
    cdef int solve(
        self, const uint8_t* old, int64_t rows, const uint8_t* new, int64_t columns
    ) except -1 nogil
    cdef int step(self, int64_t row, int64_t row_end, int64_t column, int64_t column_end) except -1 nogil
