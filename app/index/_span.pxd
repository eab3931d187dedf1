cimport cython
from libc.stdint cimport int64_t, uint64_t

from genodb._app.runtime._bases cimport Bases


@cython.final
cdef class Span:
    cdef readonly Bases bases  # the whole reference
    cdef readonly int64_t start, handover, end

    cdef int64_t compare(
        self, const uint64_t* words, int64_t start, int64_t position, int64_t limit
    ) except -1 nogil
