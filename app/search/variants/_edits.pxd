cimport cython
from libc.stdint cimport int64_t, uint8_t

from genodb._app.compress._interner cimport Interner
from genodb._app.runtime._buffers cimport Bytes, Longs
from genodb._app.search.variants._gaps cimport GapAligner

cdef enum:
    COPY_COLUMNS = 6
    # A copy's call.
    LACKS = 1
    HAS = 2
    DISPUTED = 3  # both


cdef struct Edit:
    int64_t start, end  # in the reference
    int64_t offset, size  # of its text; the size is negative where nothing is known


@cython.final
cdef class Edits:
    cdef bytes letters
    cdef const uint8_t* reference  # by position in its sequence, from `floor` to `ceiling`
    cdef int64_t floor, ceiling, low, high, begun, count
    cdef GapAligner aligner
    cdef Bytes held, text
    cdef Interner distinct
    cdef dict long_texts
    cdef Longs carried, covered, copies
    cdef readonly Longs variants
    cdef readonly Bytes alts

    cdef int begin(self, int64_t start) except -1 nogil
    cdef int replace(self, int64_t start, int64_t end, const uint8_t* text, int64_t size) except -1 nogil
    cdef int masked(self, int64_t start, int64_t end, const uint8_t* text, int64_t size) except -1 nogil
    cdef int unknown(self, int64_t start, int64_t end) except -1 nogil
    cdef int add(self, int64_t start, int64_t end, const uint8_t* text, int64_t size) except -1 nogil
    cdef bint shift(self, Edit* edit, int64_t limit) noexcept nogil
    cdef int push(self, Edit edit) except -1 nogil
    cdef int finish(self, int64_t end, int64_t genome, bint weak) except -1 nogil
    cdef int cover(self, int64_t start, int64_t end, int call) except -1 nogil
    cdef int repeat(self, int64_t first, int64_t last, int64_t genome) except -1 nogil
    cdef int carry(self, int64_t start, int64_t end, const uint8_t* text, int64_t size) except -1 nogil
    cdef int describe(self, int64_t start, int64_t end, const uint8_t* text, int64_t size) except -1 nogil
