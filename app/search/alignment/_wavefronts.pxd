cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from genodb._app.runtime._buffers cimport Bytes, Longs

cdef extern from "search/alignment/fronts.h" nogil:
    enum:
        EQUAL, UNEQUAL, INSERTED, DELETED, WIDENS_INSERTION, WIDENS_DELETION, LANES, WIDTH, SPARE

    ctypedef struct Front:
        int32_t origin, written, low, high
        int32_t* any

    ctypedef struct Extension:
        const uint8_t* query
        const uint8_t* text
        int32_t query_size, text_size, penalty, floor, score, diagonal

    int64_t equal_bases(const uint8_t* one, const uint8_t* other)
    void clear_front(Front* front, int32_t first)
    void step_front(
        Extension* state, Front* front, const Front* mismatched, const Front* opened, const Front* widened,
        int32_t low, int32_t count, uint8_t* choices,
    )

cdef enum:
    DROP = 110  # blastn's 100 bits
    FRONTS = 9  # one more than the dearest step
    OVERRUN = 8  # bytes after each sequence, in which the two differ


cdef struct End:
    int64_t score, query, text, penalty


@cython.final
cdef class Wavefronts:
    cdef Front fronts[FRONTS]
    cdef Extension state
    cdef End best
    cdef int drop
    cdef Bytes choices, steps
    cdef Longs origins  # for each penalty, where the choice of diagonal 0 would lie

    cdef int extend(
        self, const uint8_t* query, int64_t query_size, const uint8_t* text, int64_t text_size, int64_t enough
    ) except -1 nogil
    cdef int advance(self, int penalty) except -1 nogil
    cdef int trace(self, Longs runs) except -1 nogil
