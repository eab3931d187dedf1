cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from genodb._app.runtime._bases cimport count_ones, prefetch
from genodb._app.runtime._buffers cimport damaged
from genodb._app.runtime._guard cimport Guard

cdef enum:
    LINE_ROWS = 192  # in a cache line
    COUNT_BITS = 5


cdef struct Line:
    # In earlier lines: sampled rows, then C, G and T; the other rows hold A. Below the sampled rows' count,
    # COUNT_BITS hold how many this line has, or all ones if no fewer.
    uint32_t before[4]
    uint64_t low[3]  # the low bit of each row's letter
    uint64_t high[3]


cdef inline uint32_t line_of(int64_t row) noexcept nogil:
    return <uint32_t>row // <uint32_t>LINE_ROWS


cdef inline uint32_t offset_of(int64_t row) noexcept nogil:
    return <uint32_t>row % <uint32_t>LINE_ROWS


cdef inline int letter_of(const Line* line, int64_t row) noexcept nogil:
    cdef uint32_t word = offset_of(row) >> 6
    return (line.low[word] >> (row & 63) & 1) | (line.high[word] >> (row & 63) & 1) << 1


cdef inline int letters_before(const Line* line, int64_t row, int letter) noexcept nogil:
    """Within the line. No branch: it would be a coin toss."""
    cdef uint64_t low = <uint64_t>(letter & 1) - 1, high = <uint64_t>(letter >> 1) - 1
    cdef uint64_t below = (<uint64_t>1 << (row & 63)) - 1, word = offset_of(row) >> 6
    return (
        count_ones((line.low[0] ^ low) & (line.high[0] ^ high) & -((word + 1) >> 1))
        + count_ones((line.low[1] ^ low) & (line.high[1] ^ high) & -(word >> 1))
        + count_ones((line.low[word] ^ low) & (line.high[word] ^ high) & below)
    )


@cython.final
cdef class Rows:
    cdef readonly int64_t length  # of the text; the rows are 0 to `length`
    cdef int64_t whole_row  # the whole text's, which no letter precedes; it is stored as A
    cdef int64_t first[4]  # the first row that starts with each letter
    cdef int sample_bits, sample_width
    cdef const Line* lines
    cdef const uint8_t* marks
    cdef const uint64_t* samples
    cdef Guard guard
    cdef object owner

    cdef int64_t sample(self, const Line* line, int64_t row, int steps) except -2 nogil
    cdef int64_t position(self, int64_t row) except -1 nogil
    cdef int to_positions(self, int64_t* rows, int64_t count) except -1 nogil

    cdef inline void foresee(self, int64_t row) noexcept nogil:
        prefetch(self.lines + line_of(row))

    cdef inline const Line* line(self, int64_t row) except NULL nogil:
        if <uint64_t>row > <uint64_t>self.length + 1:
            damaged("a row lies outside its suffix array")
        self.guard.touch(self.lines + line_of(row), sizeof(Line))
        return self.lines + line_of(row)

    cdef inline int64_t prepend_in(self, const Line* line, int64_t row, int letter) noexcept nogil:
        cdef int64_t plain = (
            row - offset_of(row) - line.before[1] - line.before[2] - line.before[3] - (row > self.whole_row)
        )
        cdef int64_t stored = line.before[letter], is_plain = -<int64_t>(letter == 0)
        stored = (plain & is_plain) | (stored & ~is_plain)
        return self.first[letter] + stored + letters_before(line, row, letter)

    cdef inline int64_t prepend(self, int64_t row, int letter) except -1 nogil:
        """How many suffixes sort before `letter` followed by the suffix of `row`. One cache line."""
        cdef int64_t result = self.prepend_in(self.line(row), row, letter)
        if <uint64_t>result > <uint64_t>self.length + 1:
            damaged("a rank lies outside its suffix array")
        return result
