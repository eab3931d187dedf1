cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from genodb._app.runtime._bases cimport Bases, first_bases, mirror_bases, scramble

cdef enum:
    WAYS = 4  # slots in a bucket
    SIFTED = 16  # k-mers at a time


@cython.final
cdef class KmerTable:
    cdef readonly Bases bases
    cdef readonly int k, step
    cdef readonly object slots
    cdef uint32_t* data
    cdef int64_t buckets, indexed
    cdef uint32_t number_mask

    cdef int attach(self, slots, int64_t room) except -1
    cdef int catch_up(self) except -1 nogil
    cdef int sift(self, const uint64_t* words, int64_t position, int count) noexcept nogil
    cdef int find(self, uint64_t word, int64_t* found) noexcept nogil

    cdef inline uint64_t hash(self, uint64_t word) noexcept nogil:
        """The same for the k-mer that starts `word` and for its reverse complement."""
        return scramble(min(first_bases(word, self.k), mirror_bases(word, self.k)))

    cdef inline uint32_t* bucket(self, uint64_t hashed) noexcept nogil:
        return self.data + (((hashed >> 32) * <uint64_t>self.buckets) >> 32) * WAYS
