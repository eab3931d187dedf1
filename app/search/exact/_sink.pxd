cimport cython
from libc.stdint cimport int64_t

from genodb._app.runtime._buffers cimport Longs

cdef enum:
    # The three cases of a hit.
    INSIDE = 0
    IN_RAW = 1
    OVERLAP = 2


@cython.final
cdef class Sink:
    cdef Longs found
    cdef int64_t room  # for hits; negative where they are only counted
    cdef int64_t counts[3]
    cdef readonly int64_t decompressed

    cdef inline void count(self, int case, int64_t hits) noexcept nogil:
        self.counts[case] += hits

    cdef inline int add(self, int64_t query, int64_t position, int reverse, int case) except -1 nogil:
        self.counts[case] += 1
        if self.found.size <= self.room:
            self.found.push((query << 50 | position) << 3 | reverse << 2 | case)
        return 0

    cdef inline bint is_full(self) noexcept nogil:
        return 0 <= self.room < self.found.size
