cimport cython
from libc.stdint cimport int64_t, uint64_t

from genodb._app.compress._interner cimport Interner
from genodb._app.runtime._buffers cimport Longs

cdef enum:
    UNKNOWN = -1  # in place of a junction's number
    LONGEST_LITERAL = 31  # that a junction can have and still be shared


cdef struct Junction:
    int64_t leave  # the address after the last base copied
    int64_t rejoin
    uint64_t literal
    int64_t length  # of the literal


cdef struct Cursor:  # over the junctions that leave between two addresses, in order
    int64_t after, before
    int64_t bucket, last_bucket
    const int64_t* next
    const int64_t* stop


@cython.final
cdef class Junctions:
    cdef Interner distinct, buckets
    cdef Longs leaves  # by number
    cdef Longs filed  # each bucket's junctions, ascending: the low bits of `leave` above the number
    cdef Longs extents  # each bucket's start in `filed`, and its count

    cdef int64_t find(self, Junction junction) noexcept nogil
    cdef int64_t add(self, Junction junction) except -1 nogil
    cdef Junction get(self, int64_t number) noexcept nogil
    cdef int file(self, int64_t leave) except -1 nogil
    cdef Cursor between(self, int64_t after, int64_t before) noexcept nogil
    cdef int64_t advance(self, Cursor* cursor) noexcept nogil
