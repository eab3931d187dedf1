cimport cython
from libc.stdint cimport int64_t, uint64_t

from app.compress._interner cimport Interner
from app.formats._buffers cimport Longs

cdef enum:
    UNKNOWN = -1  # in place of a junction's number
    LONGEST_LITERAL = 31  # that a junction can have and still be shared


cdef struct Junction:
    int64_t leave  # the address after the last base copied
    int64_t rejoin
    uint64_t literal
    int64_t length  # of the literal


@cython.final
cdef class Junctions:
    cdef Interner distinct, buckets
    cdef Longs leaves, following, bucket_heads

    cdef int64_t find(self, Junction junction) noexcept nogil
    cdef int64_t add(self, Junction junction) except -1 nogil
    cdef Junction get(self, int64_t number) noexcept nogil
    cdef int file(self, int64_t leave) except -1 nogil
    cdef int ahead(self, int64_t address, int64_t end, int64_t* found, int most) noexcept nogil
