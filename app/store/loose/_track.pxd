cimport cython
from libc.stdint cimport int64_t

from genodb._app.compress._blocks cimport Blocks
from genodb._app.runtime._buffers cimport Bytes, Longs

cdef enum:
    FLANK = 8  # bases on each side of a boundary that `flanks` holds


@cython.final
cdef class Track:
    cdef readonly Blocks blocks
    cdef Longs masks  # start, end, start, end...
    cdef Longs cuts  # where sequences start, and where the last ends
    cdef Bytes flanks  # a uint32_t for the end of each block

    cdef int64_t unknown(self, int64_t start, int64_t end) noexcept nogil
    cdef int write_letters(self, int64_t start, int64_t end, Bytes target) except -1 nogil


cdef object column_of(Bytes letters, Longs offsets)
