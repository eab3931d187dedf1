cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from genodb._app.runtime._guard cimport Guard

cdef enum:
    BLOCK_BITS = 9  # one count for each 512 bits
    BLOCK_WORDS = 8


@cython.final
cdef class Bits:
    cdef const uint64_t* words
    cdef const uint32_t* counts
    cdef int64_t blocks
    cdef Guard guard
    cdef object owner

    cdef const uint64_t* block(self, int64_t number) except NULL nogil
    cdef int64_t ones_before_block(self, int64_t number) except -1 nogil
    cdef int64_t rank(self, int64_t place) except -1 nogil
    cdef int64_t select(self, int64_t ones) except -1 nogil
