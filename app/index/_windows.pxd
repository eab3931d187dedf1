cimport cython
from libc.stdint cimport int64_t, uint8_t

cdef enum:
    FIXED = 16  # added to a set that allows no mismatch


@cython.final
cdef class Windows:
    cdef const uint8_t[::1] sets
    cdef const int64_t[:] starts, lengths
    cdef int64_t size, mismatches
