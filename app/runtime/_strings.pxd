cimport cython
from libc.stdint cimport int64_t, uint8_t


@cython.final
cdef class Strings:
    cdef readonly object data, offsets
    cdef const uint8_t* text
    cdef const int64_t* bounds  # text i is text[bounds[i]:bounds[i + 1]]
    cdef int64_t size
