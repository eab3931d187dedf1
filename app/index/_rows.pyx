"""The sorted suffixes of a text, kept as its Burrows-Wheeler transform and a few of their positions.

    row  position  suffix  letter before
      0         4          A
      1         3  A       C
      2         1  ACA     G
      3         2  CA      A
      4         0  GACA    none

Only the last column is stored. Row 1 holds the first C, so the suffix one base longer is the first
that starts with C: row 3. Such steps, at most 15, lead to a row whose position is sampled.
Ferragina and Manzini, "Opportunistic Data Structures with Applications".
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from genodb._app.runtime._bases cimport Bases, count_ones, prefetch, read_base
from genodb._app.runtime._buffers cimport damaged
from genodb._app.runtime._guard cimport Guard

import numpy as np

cdef enum:
    LANES = 32  # walks under way at once, so that their cache misses overlap
    LINE_WORDS = 8


cdef int sample_width(int64_t length):
    return max(1, int(length >> SAMPLE_BITS).bit_length())


cdef int64_t line_words(int64_t length):
    return (((length + 1) >> LINE_BITS) + 1) * LINE_WORDS


cdef int64_t sample_words(int64_t length):
    return (((length >> SAMPLE_BITS) + 1) * sample_width(length) >> 6) + 2


def encode_rows(Bases text not None, const int32_t[::1] suffixes not None):
    """(lines, samples, outline) for `Rows`. `suffixes` are the positions of rows 1 and up."""
    cdef int64_t length = text.length, row, position, whole_row = 0, bit = 0
    if suffixes.shape[0] != length:
        raise ValueError("each base starts one suffix")
    text.touch(0, length)
    lines = np.zeros(line_words(length), np.uint64)
    samples = np.zeros(sample_words(length), np.uint64)
    cdef uint64_t[::1] line_view = lines, packed = samples
    cdef Line* line = <Line*>&line_view[0]
    cdef uint64_t letter, low, high, sampled, value
    cdef uint32_t counts[4]
    cdef int width = sample_width(length), half
    cdef int64_t group
    counts[:] = [0, 0, 0, 0]
    with nogil:
        for group in range(line_view.shape[0] // LINE_WORDS * 2):
            half = group & 1
            if half == 0:
                line[group >> 1].before = counts
            low = high = sampled = 0
            for row in range(group * 64, min(group * 64 + 64, length + 1)):
                if row + 32 < length:
                    prefetch(text.words + (suffixes[row + 32] >> 5))
                position = suffixes[row - 1] if row else length
                if position:
                    letter = read_base(text.words, position - 1)
                    low |= (letter & 1) << (row & 63)
                    high |= (letter >> 1) << (row & 63)
                else:
                    whole_row = row
                if position & ((1 << SAMPLE_BITS) - 1) == 0:
                    sampled |= <uint64_t>1 << (row & 63)
                    value = position >> SAMPLE_BITS
                    packed[bit >> 6] |= value << (bit & 63)
                    packed[(bit >> 6) + 1] = (value >> 1) >> (63 - (bit & 63))
                    bit += width
            line[group >> 1].low[half] = low
            line[group >> 1].high[half] = high
            line[group >> 1].sampled[half] = sampled
            counts[0] += count_ones(sampled)
            counts[1] += count_ones(low & ~high)
            counts[2] += count_ones(high & ~low)
            counts[3] += count_ones(low & high)
    return lines, samples, np.array([length, whole_row, counts[1], counts[2], counts[3]], np.int64)


@cython.final
cdef class Rows:
    def __init__(
        self,
        const uint64_t[::1] lines not None,
        const uint64_t[::1] samples not None,
        const int64_t[::1] outline not None,
        Guard guard not None,
    ):
        """`outline` is the text's length, the whole text's row, and the counts of C, G and T."""
        cdef int letter
        cdef int64_t row
        if outline.shape[0] != 5 or not 0 <= outline[1] <= outline[0] < <int64_t>1 << 31:
            raise ValueError("not the outline of a suffix array")
        self.length, self.whole_row = outline[0], outline[1]
        row = self.length + 1
        for letter in range(3, 0, -1):
            if not 0 <= outline[letter + 1] < row:
                raise ValueError("more letters than rows")
            row -= outline[letter + 1]
            self.first[letter] = row
        self.first[0] = 1
        if lines.shape[0] != line_words(self.length) or samples.shape[0] != sample_words(self.length):
            raise ValueError("the sections do not fit the text's length")
        self.sample_width = sample_width(self.length)
        self.lines = <const Line*>&lines[0]
        self.samples = &samples[0]
        self.guard = guard
        self.owner = lines, samples

    cdef int64_t sample(self, const Line* line, int64_t row, int steps) except -1 nogil:
        """The position `steps` after that of a sampled row."""
        cdef int64_t index = <int64_t>line.before[0] + ones_before(line.sampled[0], line.sampled[1], row)
        cdef int64_t bit = index * self.sample_width, position
        cdef const uint64_t* words = self.samples + (bit >> 6)
        if index > self.length >> SAMPLE_BITS:
            damaged("a sample lies outside its suffix array")
        self.guard.touch(<const uint8_t*>words, 16)
        position = (words[0] >> (bit & 63)) | ((words[1] << 1) << (63 - (bit & 63)))
        position = ((position & ((<int64_t>1 << self.sample_width) - 1)) << SAMPLE_BITS) + steps
        if position > self.length:
            damaged("a suffix lies outside its text")
        return position

    cpdef int64_t position(self, int64_t row) except -1 nogil:
        """Where a row's suffix starts. At most 16 cache lines, one after another."""
        cdef const Line* line
        cdef int steps
        for steps in range(1 << SAMPLE_BITS):
            line = self.line(row)
            if bit_of(line.sampled, row):
                return self.sample(line, row, steps)
            row = self.prepend_in(line, row, letter_of(line, row))
        return damaged("a suffix leads to no sample")

    cdef int to_positions(self, int64_t* rows, int64_t count) except -1 nogil:
        """Replace each row with its position, many walks at a time."""
        cdef int64_t slots[LANES]
        cdef int steps[LANES]
        cdef int64_t begun = 0, slot, row
        cdef int busy = 0, lane, kept
        cdef const Line* line
        while busy or begun < count:
            while busy < LANES and begun < count:
                self.foresee(rows[begun])
                slots[busy], steps[busy] = begun, 0
                busy += 1
                begun += 1
            kept = 0
            for lane in range(busy):
                slot = slots[lane]
                row = rows[slot]
                line = self.line(row)
                if bit_of(line.sampled, row):
                    rows[slot] = self.sample(line, row, steps[lane])
                    continue
                if steps[lane] >> SAMPLE_BITS:
                    damaged("a suffix leads to no sample")
                row = self.prepend_in(line, row, letter_of(line, row))
                self.foresee(row)
                rows[slot] = row
                slots[kept], steps[kept] = slot, steps[lane] + 1
                kept += 1
            busy = kept
        return 0

    cpdef int64_t shorten(self, int64_t row) except -1 nogil:
        """The row of the suffix one base shorter, for rows 1 and up. O(log n): it inverts `prepend`."""
        cdef int letter = (row >= self.first[1]) + (row >= self.first[2]) + (row >= self.first[3])
        cdef int64_t low = 0, high = self.length, middle
        while low < high:
            middle = (low + high) >> 1
            if self.prepend(middle + 1, letter) > row:
                high = middle
            else:
                low = middle + 1
        return low

    def positions(self, int64_t low, int64_t high):
        """Those of the rows `low` to `high`, less the last."""
        if not 0 <= low < high <= self.length + 1:
            raise ValueError("the rows lie outside the suffix array")
        result = np.arange(low, high, dtype=np.int64)
        cdef int64_t[::1] rows = result
        with nogil:
            self.to_positions(&rows[0], high - low)
        return result
