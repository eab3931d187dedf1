cimport cython
from libc.stdint cimport int64_t, uint64_t

from genodb._app.runtime._buffers cimport Longs


@cython.final
cdef class Words:
    cdef Longs words, heads, chain
    cdef int shift
    cdef readonly int width

    cdef inline int64_t first(self, uint64_t word) noexcept nogil:
        """The first index that has a word, or -1."""
        return self.settle(self.heads.data[word * 0x9E3779B97F4A7C15ULL >> self.shift], word)

    cdef inline int64_t following(self, int64_t index) noexcept nogil:
        return self.settle(self.chain.data[index], self.words.data[index])

    cdef inline int64_t settle(self, int64_t index, uint64_t word) noexcept nogil:
        while index >= 0 and self.words.data[index] != <int64_t>word:
            index = self.chain.data[index]
        return index
