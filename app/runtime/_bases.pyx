"""Bases at two bits each: A, C, G, T are 0 to 3, so that a complement is a bitwise not.

ACGT is the word 0b11_10_01_00: the first base lies in the lowest bits.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from genodb._app.runtime._buffers cimport damaged, grow
from genodb._app.runtime._guard cimport Guard

import numpy as np


@cython.final
cdef class Bases:
    def __init__(self, codes=None):
        """No bases, or one for each byte of `codes`, which are 0 to 3."""
        cdef const uint8_t[::1] view
        cdef int64_t index
        grow(<void**>&self.words, &self.capacity, 4, 8)
        self.words[0] = self.words[1] = 0
        if codes is not None:
            view = codes
            with nogil:
                for index in range(view.shape[0]):
                    self.append_word(view[index], 1)

    def __dealloc__(self):
        if self.capacity:
            free(self.words)

    def __len__(self):
        return self.length

    @staticmethod
    def view(const uint64_t[::1] words not None, int64_t length, Guard guard=None):
        """Bases in someone else's words, such as a mapped file's, which `guard` then checks."""
        if length < 0 or words.shape[0] < (length >> 5) + 2:
            damaged("too few words for their bases")
        cdef Bases bases = Bases.__new__(Bases)
        bases.words = <uint64_t*>&words[0]
        bases.length = length
        bases.owner = words
        bases.guard = guard
        return bases

    cdef int reserve(self, int64_t more) except -1 nogil:
        cdef int64_t wanted = ((self.length + more) >> 5) + 3
        if self.capacity == 0:
            with gil:
                raise ValueError("a view of bases cannot change")
        if wanted > self.capacity:
            grow(<void**>&self.words, &self.capacity, wanted, 8)
        return 0

    cdef int append(self, const uint64_t* words, int64_t position, int64_t count) except -1 nogil:
        """Add `count` bases of `words`, which must not be this object's own."""
        cdef int64_t head = min(count, -self.length & 31), whole = (count - head + 31) >> 5
        cdef uint64_t* target
        self.reserve(count)
        if head > 0:
            self.append_word(read_word(words, position), head)
        if count > head:
            position += head
            target = self.words + (self.length >> 5)
            copy_shifted(target, words + (position >> 5), whole, (position & 31) * 2)
            target[whole - 1] = first_bases(target[whole - 1], ((count - head - 1) & 31) + 1)
            target[whole] = target[whole + 1] = 0
            self.length += count - head
        return 0

    def extend(self, Bases other not None, int64_t start, int64_t end):
        if other is self:
            raise ValueError("bases cannot extend themselves")
        with nogil:
            other.touch(start, end)
            self.append(other.words, start, end - start)

    def codes(self, int64_t start, int64_t end):
        """One byte, 0 to 3, for each base of a range."""
        cdef int64_t index
        self.touch(start, end)
        result = np.empty(end - start, np.uint8)
        cdef uint8_t[::1] view = result
        with nogil:
            for index in range(end - start):
                view[index] = read_base(self.words, start + index)
        return result

    def packed(self):
        """A copy of the words, with the padding that `view` needs."""
        self.touch(0, self.length)
        result = np.empty((self.length >> 5) + 2, np.uint64)
        cdef uint64_t[::1] view = result
        memcpy(&view[0], self.words, view.shape[0] * 8)
        return result
