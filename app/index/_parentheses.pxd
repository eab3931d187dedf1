cimport cython
from libc.stdint cimport int32_t, int64_t

from genodb._app.index._bits cimport Bits

cdef enum:
    MOST_LEVELS = 8


@cython.final
cdef class Parentheses:
    cdef Bits bits
    cdef const int32_t* minima
    cdef int64_t level_starts[MOST_LEVELS + 1]
    cdef object owner

    cdef int64_t depth(self, int64_t place) except -1 nogil
    cdef int64_t minimum(self, int level, int64_t index) except -1 nogil
    cdef int64_t scan(self, int64_t place, int direction, int64_t depth) except -2 nogil
    cdef int64_t search(self, int64_t place, int direction, int64_t depth) except -1 nogil
