"""The one question that parsers ask of an index: is there a longer match than the best so far?

With k = 2, the chains of ACGACT lead from AC to 3 and on to 0. Asked for ACGT, the index tries both,
and keeps (0, 3). The indexes that find the longest match of any length are in `_suffixes`.
"""

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from genodb._app.compress._blocks cimport FIRST_REFERENCE, address_of
from genodb._app.compress.methods._text cimport Text
from genodb._app.runtime._bases cimport first_bases, prefetch, read_word

import numpy as np

cdef enum:
    AHEAD = 32  # k-mers between a prefetch and its use


cdef inline uint64_t marks_of(uint64_t hashed) noexcept nogil:
    return <uint64_t>1 << (hashed >> 26 & 63) | <uint64_t>1 << (hashed >> 20 & 63)


cdef class Index:
    def __init__(self, Text reference not None, int number, int64_t start, int64_t end):
        """Of a part of the reference with this number."""
        if not 0 <= start <= end <= reference.bases.length:
            raise ValueError("the part lies outside its reference")
        self.reference, self.origin = reference, address_of(FIRST_REFERENCE + number, 0)
        self.start, self.end = start, end

    cdef int improve(self, Text genome, Lookup* lookup) except -1 nogil:
        with gil:
            raise NotImplementedError


@cython.final
cdef class KmerChains(Index):
    """Every k-mer, chained by its hash. Liu, Peng, Wong and Li, "High-speed and high-ratio referential
    genome compression", algorithm 1. It finds the longest match, if that has k bases or more.
    """

    cdef uint32_t[::1] heads, earlier  # positions from `start`, plus 1
    cdef uint64_t[::1] sieve  # two bits of one word for each k-mer: most absent ones need no chain
    cdef int k

    def __init__(self, Text reference not None, int number, int64_t start, int64_t end, int k):
        super().__init__(reference, number, start, end)
        if not 0 < k <= 32 or end - start >= 0xFFFFFFFFLL:
            raise ValueError("k-mer chains cannot have these settings")
        cdef int64_t count = max(0, min(end, reference.bases.length - k + 1) - start), index
        cdef const uint64_t* words = reference.bases.words
        cdef uint32_t* head
        cdef uint64_t hashed
        self.k, self.heads, self.earlier = k, np.zeros(count // 2 + 1, np.uint32), np.empty(count, np.uint32)
        self.sieve = np.zeros(count // 12 + 1, np.uint64)
        self.size = 4 * (self.heads.shape[0] + count) + 8 * self.sieve.shape[0]
        with nogil:
            reference.bases.touch(start, end)
            for index in range(count):
                hashed = self.hash(read_word(words, start + min(index + AHEAD, count)))
                prefetch(self.head(hashed))
                prefetch(self.mesh(hashed))
                hashed = self.hash(read_word(words, start + index))
                self.mesh(hashed)[0] |= marks_of(hashed)
                head = self.head(hashed)
                self.earlier[index] = head[0]
                head[0] = index + 1

    cdef inline uint64_t hash(self, uint64_t word) noexcept nogil:
        return first_bases(word, self.k) * 0x9E3779B97F4A7C15ULL

    cdef inline uint32_t* head(self, uint64_t hashed) noexcept nogil:
        return &self.heads[((hashed >> 32) * <uint64_t>self.heads.shape[0]) >> 32]

    cdef inline uint64_t* mesh(self, uint64_t hashed) noexcept nogil:
        return &self.sieve[((hashed >> 32) * <uint64_t>self.sieve.shape[0]) >> 32]

    cdef int improve(self, Text genome, Lookup* lookup) except -1 nogil:
        if lookup.plain < self.k:
            return 0
        cdef uint64_t word = read_word(genome.bases.words, lookup.start), hashed = self.hash(word)
        prefetch(self.mesh(self.hash(word >> 16)))  # In new sequence, the next bases are asked for in turn.
        if marks_of(hashed) & ~self.mesh(hashed)[0]:
            return 0
        cdef int64_t link = self.head(hashed)[0], position
        while link:
            position = self.start + link - 1
            link = self.earlier[link - 1]
            if (
                first_bases(read_word(self.reference.bases.words, position) ^ word, self.k) == 0
                and self.may_beat(genome, lookup, position)
                and self.reference.plain_length(position) >= self.k
            ):
                self.offer(genome, lookup, position)
        return 0


@cython.final
cdef class OtherLetters(Index):
    """Finds the matches that hold an N or the like, which no index of bases knows. Ask it last.

    The first such letter of the match must meet a run of the same letter in the reference.
    """

    cdef int64_t shortest

    def __init__(self, Text reference not None, int number, int64_t shortest):
        """The other indexes find only matches of `shortest` or more, and so does this."""
        super().__init__(reference, number, 0, reference.bases.length)
        self.shortest = shortest

    cdef int improve(self, Text genome, Lookup* lookup) except -1 nogil:
        if lookup.plain == lookup.limit or lookup.plain > max(lookup.length, self.shortest - 1):
            return 0
        cdef int64_t first = lookup.start + lookup.plain, run = genome.segment_at(first), segment, position
        cdef int64_t run_length = genome.bounds.data[run + 1] - first
        cdef const int64_t* bounds = self.reference.bounds.data
        cdef Lookup best = lookup[0]
        for segment in range(self.reference.segments):
            if self.reference.letters.data[segment] == genome.letters.data[run]:
                # A match that starts within a run goes furthest if both runs end together.
                position = max(bounds[segment], bounds[segment + 1] - run_length)
                position = bounds[segment] - lookup.plain if lookup.plain else position
                if position >= 0:
                    self.offer(genome, &best, position)
        if best.length >= self.shortest:
            lookup[0] = best
        return 0
