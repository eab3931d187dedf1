"""A mapped bit vector that counts and finds its ones.

In 1 0 1 1 0, rank(3) is 2: two ones lie before place 3. select(2) is 3: the place of the one that
has two before it.
"""

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from genodb._app.runtime._bases cimport count_ones, trailing_zeros
from genodb._app.runtime._buffers cimport damaged
from genodb._app.runtime._guard cimport Guard

import numpy as np


def blank_bits(int64_t size):
    """Zeros in whole blocks, with room for the place after the last bit."""
    return np.zeros(((size >> BLOCK_BITS) + 1) * BLOCK_WORDS, np.uint64)


def count_blocks(const uint64_t[::1] words not None):
    """The ones before each block."""
    counts = np.empty(words.shape[0] // BLOCK_WORDS, np.uint32)
    cdef uint32_t[::1] view = counts
    cdef int64_t block, word, total = 0
    with nogil:
        for block in range(view.shape[0]):
            view[block] = total
            for word in range(BLOCK_WORDS):
                total += count_ones(words[block * BLOCK_WORDS + word])
    return counts


@cython.final
cdef class Bits:
    def __init__(self, const uint64_t[::1] words not None, const uint32_t[::1] counts not None,
                 Guard guard not None):
        if counts.shape[0] == 0 or words.shape[0] != counts.shape[0] * BLOCK_WORDS:
            raise ValueError("each block of bits needs one count")
        self.words, self.counts, self.blocks = &words[0], &counts[0], counts.shape[0]
        self.guard = guard
        self.owner = words, counts

    cdef const uint64_t* block(self, int64_t number) except NULL nogil:
        if not 0 <= number < self.blocks:
            damaged("a place lies outside its bit vector")
        self.guard.touch(self.words + number * BLOCK_WORDS, BLOCK_WORDS * 8)
        return self.words + number * BLOCK_WORDS

    cdef int64_t ones_before_block(self, int64_t number) except -1 nogil:
        if not 0 <= number < self.blocks:
            damaged("a place lies outside its bit vector")
        self.guard.touch(self.counts + number, 4)
        return self.counts[number]

    cdef int64_t rank(self, int64_t place) except -1 nogil:
        """O(1)."""
        cdef const uint64_t* words = self.block(place >> BLOCK_BITS)
        cdef int64_t ones = self.ones_before_block(place >> BLOCK_BITS)
        cdef int word, last = (place >> 6) & (BLOCK_WORDS - 1)
        for word in range(last):
            ones += count_ones(words[word])
        return ones + count_ones(words[last] & ((<uint64_t>1 << (place & 63)) - 1))

    cdef int64_t select(self, int64_t ones) except -1 nogil:
        """O(log d), d being the distance from place 2 * ones. In the tree's vectors it is small."""
        cdef int64_t low = max(0, min((2 * ones) >> BLOCK_BITS, self.blocks - 1)), high = low + 1
        cdef int64_t stride = 1, middle
        cdef const uint64_t* words
        cdef uint64_t word
        cdef int index
        while low > 0 and self.ones_before_block(low) > ones:
            low, high = max(low - stride, 0), low
            stride *= 2
        while high < self.blocks and self.ones_before_block(high) <= ones:
            low, high = high, min(high + stride, self.blocks)
            stride *= 2
        while high - low > 1:
            middle = (low + high) >> 1
            if self.ones_before_block(middle) <= ones:
                low = middle
            else:
                high = middle
        words = self.block(low)
        ones -= self.ones_before_block(low)
        for index in range(BLOCK_WORDS):
            word = words[index]
            if 0 <= ones < count_ones(word):
                for _ in range(ones):
                    word &= word - 1
                return (low << BLOCK_BITS) + index * 64 + trailing_zeros(word)
            ones -= count_ones(word)
        return damaged("a bit vector lacks a one")
