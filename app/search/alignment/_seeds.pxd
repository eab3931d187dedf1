cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from genodb._app.runtime._bases cimport Bases
from genodb._app.runtime._buffers cimport Bytes, Longs
from genodb._app.store.loose._track cimport Track

cdef enum:
    WORD = 11  # bases that a seed matches exactly
    WORD_MASK = (1 << 2 * WORD) - 1
    NEAR = 16  # bases on each side of the word that the table holds
    FAR = 26  # and that a seed is judged by: all that a haplotype's flank has beyond the word's middle
    MARGIN = 32  # unknown bases around a text
    BATCH = 512  # words whose cache misses overlap


cdef struct Entry:
    uint64_t sides  # NEAR bases before the word and NEAR after it, on the word's canonical strand
    uint32_t place  # in the queries' text, above whether that strand is the reverse one
    uint8_t tag  # what the bucket leaves out of the word
    uint8_t first, count  # of the bases in `sides` that lie in the query
    uint8_t limit  # of mismatches among those


cdef struct Candidate:
    uint64_t sides
    int64_t position
    uint32_t code, turned
    uint32_t first, end  # of its bucket's entries


cdef struct Hit:
    int64_t position
    int64_t pattern  # a query above a strand
    int64_t offset  # in the query, as it lies along the text


@cython.final
cdef class Text:
    cdef Bases bases, unknown  # `unknown` has a 1 for each base that matches nothing

    cdef int clear(self) except -1 nogil
    cdef int add_margin(self) except -1 nogil
    cdef int add_letters(self, const uint8_t* letters, int64_t size) except -1 nogil
    cdef int add_track(self, Track track) except -1 nogil


@cython.final
cdef class Words:
    cdef Longs bits
    cdef Longs cores  # their stretches of CORE bases: a table so small that it stays in the nearest cache

    cdef void insert(self, uint64_t word) noexcept nogil


@cython.final
cdef class Seeds:
    cdef Text text
    cdef Longs starts, lengths, near_rates, far_rates  # of each query
    cdef Longs owners  # the query at every 32nd place of the text
    cdef uint32_t[::1] buckets
    cdef uint8_t[::1] entries
    cdef int bits
    cdef readonly Words words

    cdef int build(self, Longs listed) except -1 nogil
    cdef int list_words(self, uint8_t* repeats, Longs listed) except -1 nogil
    cdef bint holds(self, const Hit* hit, Text text) noexcept nogil


@cython.final
cdef class Scan:
    cdef Seeds seeds
    cdef Words words
    cdef Candidate candidates[BATCH + 32]
    cdef int waiting
    cdef Bytes hits

    cdef int feed(self, const uint64_t* words, int64_t start, int64_t end) except -1 nogil
    cdef int look_up(self) except -1 nogil
    cdef int64_t take(self, const Hit** hits) except -1 nogil
