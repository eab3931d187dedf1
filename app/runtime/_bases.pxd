cimport cython
from libc.stdint cimport int64_t, uint64_t

from genodb._app.runtime._buffers cimport damaged
from genodb._app.runtime._guard cimport Guard

cdef extern from *:
    int count_ones "__builtin_popcountll"(unsigned long long) noexcept nogil
    int trailing_zeros "__builtin_ctzll"(unsigned long long) noexcept nogil
    int leading_zeros "__builtin_clzll"(unsigned long long) noexcept nogil
    uint64_t swap_bytes "__builtin_bswap64"(uint64_t) noexcept nogil
    void prefetch "__builtin_prefetch"(const void*) noexcept nogil
    const uint64_t LOW_BITS "0x5555555555555555ULL"  # the low bit of each base

cdef extern from "runtime/words.h" nogil:
    void copy_shifted(uint64_t* target, const uint64_t* source, int64_t count, int shift)
    int64_t count_equal_shifted(const uint64_t* words, const uint64_t* source, int64_t count, int shift)


cdef inline uint64_t read_word(const uint64_t* words, int64_t position) noexcept nogil:
    """The 32 bases from `position`, the first in the lowest bits."""
    cdef int shift = (position & 31) * 2
    return (words[position >> 5] >> shift) | ((words[(position >> 5) + 1] << 1) << (63 - shift))


cdef inline int read_base(const uint64_t* words, int64_t position) noexcept nogil:
    return (words[position >> 5] >> ((position & 31) * 2)) & 3


cdef inline uint64_t first_bases(uint64_t word, int64_t count) noexcept nogil:
    """Clear all but the first `count` bases."""
    return word if count >= 32 else word & ((<uint64_t>1 << (2 * count)) - 1)


cdef inline uint64_t reverse_complement(uint64_t word) noexcept nogil:
    word = swap_bytes(~word)
    word = ((word >> 4) & 0x0F0F0F0F0F0F0F0FULL) | ((word & 0x0F0F0F0F0F0F0F0FULL) << 4)
    return ((word >> 2) & 0x3333333333333333ULL) | ((word & 0x3333333333333333ULL) << 2)


cdef inline uint64_t mirror_bases(uint64_t word, int64_t count) noexcept nogil:
    """The reverse complement of the first `count` bases."""
    return reverse_complement(word) >> (64 - 2 * count) if count > 0 else 0


cdef inline uint64_t differences(uint64_t one, uint64_t other) noexcept nogil:
    """The low bit of each base in which two words differ."""
    one ^= other
    return (one | (one >> 1)) & LOW_BITS


cdef inline uint64_t scramble(uint64_t value) noexcept nogil:
    """A one-to-one hash. Stored files depend on it: never change it."""
    value = (value ^ (value >> 31)) * 0x9E3779B97F4A7C15ULL
    value = (value ^ (value >> 29)) * 0xBF58476D1CE4E5B9ULL
    return value ^ (value >> 32)


@cython.final
cdef class Bases:
    cdef uint64_t* words  # always (length >> 5) + 2 readable words, with zeros after the last base
    cdef readonly int64_t length
    cdef int64_t capacity  # in words; 0 where the words belong to `owner`
    cdef object owner
    cdef Guard guard

    cdef int reserve(self, int64_t more) except -1 nogil
    cdef int append(self, const uint64_t* words, int64_t position, int64_t count) except -1 nogil

    cdef inline int touch(self, int64_t start, int64_t end) except -1 nogil:
        """Raise unless these bases exist and, where they are mapped, are intact."""
        if not 0 <= start <= end <= self.length:
            damaged("a block lies outside its source")
        if self.guard is not None and start < end:
            self.guard.touch(self.words + (start >> 5), (((end - 1) >> 5) - (start >> 5) + 1) * 8)
        return 0

    cdef inline int append_word(self, uint64_t word, int64_t count) except -1 nogil:
        """Add the first `count` bases of `word`, 32 at most."""
        cdef int64_t index = self.length >> 5
        cdef int shift = (self.length & 31) * 2
        if index + 3 > self.capacity:
            self.reserve(32)
        word = first_bases(word, count)
        self.words[index] |= word << shift
        self.words[index + 1] = (word >> 1) >> (63 - shift)
        self.words[index + 2] = 0
        self.length += count
        return 0
