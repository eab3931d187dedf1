cimport cython
from libc.stdint cimport int64_t

from genodb._app.compress._blocks cimport Blocks
from genodb._app.runtime._buffers cimport Bytes, Longs

cdef enum:
    LONGEST_GAP = 100_000  # that a chain crosses, in the genome or in the reference


cdef struct Match:
    int64_t position, address, length  # On the reverse strand positions are negated, to rise with addresses.


cdef struct Run:
    int64_t first, last  # its matches
    int64_t bases, score
    int64_t before, after  # its neighbours in its chain, or -1
    bint reverse, used


cdef struct Chain:
    int64_t run  # the first
    int64_t score
    int64_t start, end  # in the genome
    bint reverse


@cython.final
cdef class Chains:
    cdef Bytes held_matches, held_runs, held_chains
    cdef Longs ends
    cdef Match* matches
    cdef Run* runs
    cdef Chain* chains
    cdef int64_t match_count, run_count, count

    cdef int find(
        self, Blocks blocks, int64_t slot, int64_t start, int64_t end, int64_t least
    ) except -1 nogil
    cdef void add(self, Match match, bint reverse) noexcept nogil
    cdef void link(self) noexcept nogil
    cdef void take(self, int64_t last, int64_t least) noexcept nogil
