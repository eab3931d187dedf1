"""The two indexes that always find the longest match: a suffix array, and a part's suffix tree.

Both sort the bases as one text, in which the sequences GAC and TA read GACTA. For ACTT, the nearest
suffix is ACTA, but only its AC counts. So the search walks on from there, both ways, for as long as
the suffixes share more with the query than the best true match does.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from genodb._app.compress.methods._indexes cimport Index, Lookup
from genodb._app.compress.methods._text cimport Text
from genodb._app.runtime._bases cimport Bases, first_bases, read_base, read_word, reverse_complement
from genodb._app.index._matcher cimport Matcher
from genodb._app.index._prefixes cimport common_length

import numpy as np

from genodb._app.index.sorting import sort_suffixes


cdef class SortedSuffixes(Index):
    cdef int64_t rows
    cdef int64_t cut  # where the sorted text ends: past `end`, where parts overlap

    cdef int64_t position(self, int64_t row) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef inline int64_t shared(self, Text genome, Lookup* lookup, int64_t position) noexcept nogil:
        cdef int64_t limit = min(lookup.plain, self.cut - position)
        return common_length(genome.bases.words, lookup.start, self.reference.bases.words, position, limit)

    cdef int search(self, Text genome, Lookup* lookup, int64_t low, int64_t high) except -1 nogil:
        """The query sorts somewhere from row `low` to row `high`."""
        cdef int64_t row, position, length
        while low < high:
            row = (low + high) >> 1
            position = self.position(row)
            length = self.shared(genome, lookup, position)
            if length < lookup.plain and (
                position + length == self.cut
                or read_base(self.reference.bases.words, position + length)
                < read_base(genome.bases.words, lookup.start + length)
            ):
                low = row + 1
            else:
                high = row
        self.walk(genome, lookup, low, 1)
        self.walk(genome, lookup, low - 1, -1)
        if self.cut < self.reference.bases.length:
            # A suffix that the part's end cuts short may match on beyond it.
            for position in range(max(self.start, self.cut - lookup.length), self.end):
                if self.may_beat(genome, lookup, position):
                    self.offer(genome, lookup, position)
        return 0

    cdef int walk(self, Text genome, Lookup* lookup, int64_t row, int step) except -1 nogil:
        cdef int64_t position, length
        while 0 <= row < self.rows:
            position = self.position(row)
            length = self.shared(genome, lookup, position)
            if length <= lookup.length or self.offer(genome, lookup, position) >= length:
                break
            row += step
        return 0


@cython.final
cdef class SuffixTable(SortedSuffixes):
    """A suffix array with a bucket table, which leads to the few rows that start as the query does.

    Abouelhoda, Kurtz and Ohlebusch's enhanced suffix array also has LCP and child tables. A bucket is
    too small to need them, where one step compares 32 bases.
    """

    cdef const int32_t[::1] suffixes
    cdef int32_t[::1] buckets  # the first row of each
    cdef int depth

    def __init__(self, Text reference not None, int number, int64_t start, int64_t end, int64_t overlap):
        super().__init__(reference, number, start, end)
        cdef Bases part = Bases()
        cdef int64_t index
        self.cut = min(end + max(overlap, 0), reference.bases.length)
        part.extend(reference.bases, start, self.cut)
        self.suffixes, self.rows = sort_suffixes(part), part.length
        self.depth = max(1, (int(part.length).bit_length() - 2) // 2)
        self.buckets = np.zeros((1 << (2 * self.depth)) + 1, np.int32)
        self.size = 4 * (self.rows + self.buckets.shape[0])
        with nogil:
            for index in range(part.length):
                self.buckets[self.bucket(read_word(part.words, index)) + 1] += 1
            for index in range(1, self.buckets.shape[0]):
                self.buckets[index] += self.buckets[index - 1]

    cdef inline int64_t bucket(self, uint64_t word) noexcept nogil:
        return ~reverse_complement(word) >> (64 - 2 * self.depth)

    cdef int64_t position(self, int64_t row) except -1 nogil:
        return self.start + self.suffixes[row]

    cdef int improve(self, Text genome, Lookup* lookup) except -1 nogil:
        cdef uint64_t word = read_word(genome.bases.words, lookup.start)
        cdef int64_t bucket = self.bucket(first_bases(word, lookup.plain))
        return self.search(genome, lookup, self.buckets[bucket], self.buckets[bucket + 1])


@cython.final
cdef class TreePart(SortedSuffixes):
    cdef Matcher matcher
    cdef object release

    def __init__(self, Text reference not None, int number, Matcher matcher not None, size, release=None):
        """`release` is called after each lookup, to give back the mapped pages that it read."""
        super().__init__(reference, number, matcher.span.start, matcher.span.handover)
        if matcher.span.bases is not reference.bases:
            raise ValueError("the tree is that of other bases")
        self.matcher, self.size, self.release = matcher, size, release
        self.rows, self.cut = matcher.rows.length + 1, matcher.span.end

    cdef int64_t position(self, int64_t row) except -1 nogil:
        return self.start + self.matcher.rows.position(row)

    cdef int improve(self, Text genome, Lookup* lookup) except -1 nogil:
        cdef int64_t found, end = lookup.start + lookup.plain
        cdef int64_t length = self.matcher.match_words(genome.bases.words, lookup.start, end, &found)
        if length > lookup.length and self.offer(genome, lookup, found) < length:
            self.search(genome, lookup, 0, self.rows)
        if self.release is not None:
            with gil:
                self.release()
        return 0
