cimport cython
from libc.stdint cimport int64_t

from genodb._app.compress._interner cimport Interner
from genodb._app.runtime._buffers cimport Bytes, Longs
from genodb._app.store.loose._track cimport Track

cdef enum:
    CONTEXT = 100  # bases on each side of a pattern that bear on its place


@cython.final
cdef class LocusTally:
    cdef Interner loci
    cdef Longs key, runs, carriers  # `carriers` has a bit for each locus and genome
    cdef Longs hits
    cdef Bytes letters, wanted  # whether to keep each locus's hits
    cdef int64_t before, length, after, genomes, words, most

    cdef int64_t number(
        self, Track track, int64_t start, bint reverse, int64_t floor, int64_t ceiling
    ) except -1 nogil
    cdef int64_t gather(
        self, Track track, int64_t start, int64_t end, int64_t low, int64_t high
    ) except -1 nogil
    cdef int place(
        self, Track track, int64_t start, int64_t end, int64_t count, int64_t* found
    ) except -1 nogil
    cdef int carry(self, int64_t locus, int64_t genome, int64_t start, bint reverse) except -1 nogil
