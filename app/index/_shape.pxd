cimport cython
from libc.stdint cimport int64_t, uint64_t

from genodb._app.index._parentheses cimport Parentheses


@cython.final
cdef class Shape:
    cdef Parentheses parentheses
    cdef const uint64_t[::1] ties
    cdef int64_t rows

    cpdef bint is_tied(self, int64_t border) except -1 nogil
    cpdef int64_t next_smaller(self, int64_t border) except -1 nogil
    cpdef int64_t previous_smaller(self, int64_t border) except -1 nogil
    cpdef int64_t border_of_parent(self, int64_t low, int64_t high) except -1 nogil
