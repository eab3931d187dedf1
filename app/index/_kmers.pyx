"""A hash table of every `step`-th k-mer of some bases, for either strand.

With k = 4 and step = 4, ACGGTTAC holds ACGG at 0 and TTAC at 4. Looking up GTAA, the reverse complement
of TTAC, gives ~7: read backwards from position 7.

A slot holds a k-mer's number, from 1, with as much of its hash as fits above it. A full bucket drops
k-mers, and `find` checks each against the bases: the table can cost compression, but never a wrong base.
So its file is read unchecked, and damage to it cannot fail an upload, whose stream may not come again.
"""

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from genodb._app.runtime._bases cimport Bases, first_bases, mirror_bases, prefetch, read_word
from genodb._app.runtime._buffers cimport damaged

import numpy as np

cdef enum:
    AHEAD = 16  # k-mers between a prefetch and its use
    MOST_COPIES = 2  # of one k-mer, so that a repeat leaves room in its bucket


@cython.final
cdef class KmerTable:
    def __init__(self, Bases bases not None, int k, int step, slots=None):
        """Index `bases`, or use the `slots` of a table that did."""
        if not (1 <= k <= 32 and 1 <= step <= 1 << 16 and bases.length // step < 0xFFFFFFFFLL):
            damaged("a k-mer table has impossible settings")
        self.bases, self.k, self.step = bases, k, step
        self.attach(slots, bases.length // step + 1)
        if slots is None:
            bases.touch(0, bases.length)
            with nogil:
                self.catch_up()

    cdef int attach(self, slots, int64_t room) except -1:
        self.slots = np.zeros((room // 3 + 1) * WAYS, np.uint32) if slots is None else slots
        cdef const uint32_t[::1] view = self.slots
        if view.shape[0] < WAYS:
            damaged("a k-mer table is empty")
        self.data = <uint32_t*>&view[0]
        self.buckets = view.shape[0] // WAYS
        self.number_mask = min((1 << int(self.buckets * 3).bit_length()) - 1, 0xFFFFFFFF)
        self.indexed = 0
        return 0

    cdef int catch_up(self) except -1 nogil:
        """Index whatever has been appended to the bases."""
        cdef int64_t count = (self.bases.length - self.k + self.step) // self.step, number
        cdef uint64_t hashed
        cdef uint32_t mark
        cdef uint32_t* bucket
        cdef int way, copies
        if count > self.buckets * 3:
            with gil:
                self.attach(None, 2 * count)
        for number in range(self.indexed, count):
            if number + AHEAD < count:
                prefetch(self.bucket(self.hash(read_word(self.bases.words, (number + AHEAD) * self.step))))
            hashed = self.hash(read_word(self.bases.words, number * self.step))
            bucket = self.bucket(hashed)
            mark = <uint32_t>hashed & ~self.number_mask
            copies = 0
            for way in range(WAYS):
                if bucket[way] == 0:
                    if copies < MOST_COPIES:
                        bucket[way] = mark | <uint32_t>(number + 1)
                    break
                copies += bucket[way] & ~self.number_mask == mark
        self.indexed = max(count, self.indexed)
        return 0

    cdef int sift(self, const uint64_t* words, int64_t position, int count) noexcept nogil:
        """A bit for each of up to SIFTED k-mers from `position` on, set for all that `find` could place."""
        cdef uint64_t hashes[SIFTED]
        cdef uint64_t mask = first_bases(~<uint64_t>0, self.k), forward = read_word(words, position) & mask
        cdef uint64_t backward = mirror_bases(forward, self.k), coming = read_word(words, position + self.k)
        cdef uint32_t mark, most = self.number_mask
        cdef const uint32_t* bucket
        cdef int index, top = 2 * self.k - 2, present = 0
        for index in range(count):
            hashes[index] = scramble(min(forward, backward))
            prefetch(self.bucket(hashes[index]))
            forward, backward = forward >> 2 | (coming & 3) << top, (backward << 2 | ~coming & 3) & mask
            coming >>= 2
        for index in range(count):
            bucket, mark = self.bucket(hashes[index]), <uint32_t>hashes[index]
            mark = min(min(bucket[0] ^ mark, bucket[1] ^ mark), min(bucket[2] ^ mark, bucket[3] ^ mark))
            present |= (mark <= most) << index
        return present

    cdef int find(self, uint64_t word, int64_t* found) noexcept nogil:
        """Write up to WAYS places of the k-mer that starts `word`, and return how many."""
        cdef uint64_t hashed = self.hash(word), there
        cdef const uint32_t* bucket = self.bucket(hashed)
        cdef int64_t position
        cdef int way, count = 0
        for way in range(WAYS):
            if bucket[way] == 0 or (bucket[way] ^ <uint32_t>hashed) & ~self.number_mask:
                continue
            position = (<int64_t>(bucket[way] & self.number_mask) - 1) * self.step
            if position < 0 or position + self.k > self.bases.length:
                continue
            there = read_word(self.bases.words, position)
            if first_bases(there ^ word, self.k) == 0:
                found[count] = position
                count += 1
            elif mirror_bases(there, self.k) == first_bases(word, self.k):
                found[count] = ~(position + self.k - 1)
                count += 1
        return count

    def places(self, Bases text not None, int64_t start=0):
        """Where the table has the k-mer at `start`, if sifting lets it through."""
        cdef int64_t found[WAYS]
        text.touch(start, start + self.k)
        if self.sift(text.words, start - start % SIFTED, start % SIFTED + 1) >> start % SIFTED == 0:
            return []
        return [found[way] for way in range(self.find(read_word(text.words, start), found))]
