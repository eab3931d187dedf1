cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from genodb._app.runtime._bases cimport count_ones, prefetch
from genodb._app.runtime._buffers cimport damaged
from genodb._app.runtime._guard cimport Guard

cdef enum:
    LINE_BITS = 7  # 128 rows a cache line
    SAMPLE_BITS = 4  # every 16th position of the text is stored


cdef struct Line:
    uint32_t before[4]  # in earlier lines: sampled rows, then C, G and T. The other rows hold A.
    uint64_t low[2]  # the low bit of each row's letter
    uint64_t high[2]
    uint64_t sampled[2]


cdef inline int ones_before(uint64_t first, uint64_t second, int64_t row) noexcept nogil:
    """Of a line's 128 bits, the ones before that of `row`. No branch: it would be a coin toss."""
    cdef uint64_t below = (<uint64_t>1 << (row & 63)) - 1, late = -<uint64_t>((row >> 6) & 1)
    return count_ones(first & (below | late)) + count_ones(second & below & late)


cdef inline int bit_of(const uint64_t* pair, int64_t row) noexcept nogil:
    return (pair[(row >> 6) & 1] >> (row & 63)) & 1


cdef inline int letter_of(const Line* line, int64_t row) noexcept nogil:
    return bit_of(line.low, row) | bit_of(line.high, row) << 1


@cython.final
cdef class Rows:
    cdef readonly int64_t length  # of the text; the rows are 0 to `length`
    cdef int64_t whole_row  # the whole text's, which no letter precedes; it is stored as A
    cdef int64_t first[4]  # the first row that starts with each letter
    cdef int sample_width
    cdef const Line* lines
    cdef const uint64_t* samples
    cdef Guard guard
    cdef object owner

    cdef int64_t sample(self, const Line* line, int64_t row, int steps) except -1 nogil
    cpdef int64_t position(self, int64_t row) except -1 nogil
    cdef int to_positions(self, int64_t* rows, int64_t count) except -1 nogil
    cpdef int64_t shorten(self, int64_t row) except -1 nogil

    cdef inline void foresee(self, int64_t row) noexcept nogil:
        prefetch(self.lines + (row >> LINE_BITS))

    cdef inline const Line* line(self, int64_t row) except NULL nogil:
        if <uint64_t>row > <uint64_t>self.length + 1:
            damaged("a row lies outside its suffix array")
        self.guard.touch(self.lines + (row >> LINE_BITS), sizeof(Line))
        return self.lines + (row >> LINE_BITS)

    cdef inline int64_t prepend_in(self, const Line* line, int64_t row, int letter) noexcept nogil:
        cdef uint64_t low = <uint64_t>(letter & 1) - 1, high = <uint64_t>(letter >> 1) - 1
        cdef int64_t plain = (
            (row >> LINE_BITS << LINE_BITS) - line.before[1] - line.before[2] - line.before[3]
            - (row > self.whole_row)
        )
        cdef int64_t stored = line.before[letter], is_plain = -<int64_t>(letter == 0)
        return self.first[letter] + ((plain & is_plain) | (stored & ~is_plain)) + ones_before(
            (line.low[0] ^ low) & (line.high[0] ^ high), (line.low[1] ^ low) & (line.high[1] ^ high), row
        )

    cdef inline int64_t prepend(self, int64_t row, int letter) except -1 nogil:
        """How many suffixes sort before `letter` followed by the suffix of `row`. One cache line."""
        cdef int64_t result = self.prepend_in(self.line(row), row, letter)
        if <uint64_t>result > <uint64_t>self.length + 1:
            damaged("a rank lies outside its suffix array")
        return result
