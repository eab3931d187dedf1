"""The sorted suffixes of a text, kept as its Burrows-Wheeler transform and a few of their positions.

    row  position  suffix  letter before
      0         4          A
      1         3  A       C
      2         1  ACA     G
      3         2  CA      A
      4         0  GACA    none

Only the last column is stored. Row 1 holds the first C, so the suffix one base longer is the first
that starts with C: row 3. Such steps lead to a row whose position is sampled, as every 16th of the text may
be. Each sampled row has a byte that says where in its line it lies: its mark.
Ferragina and Manzini, "Opportunistic Data Structures with Applications".
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memchr

from genodb._app.runtime._bases cimport Bases, prefetch, read_base
from genodb._app.runtime._buffers cimport damaged
from genodb._app.runtime._guard cimport Guard

import numpy as np

cdef enum:
    LANES = 32  # walks under way at once, so that their cache misses overlap
    LINE_WORDS = 8
    MANY = (1 << COUNT_BITS) - 1
    AHEAD = 32


cdef int sample_width(int64_t length, int sample_bits) except -1:
    if not (0 <= length < (<int64_t>1 << 31) - 16 and 4 <= sample_bits <= 8):
        raise ValueError("a suffix array has under 2^31 - 16 bases, and a sample for every 16 to 256")
    return max(1, int(length >> sample_bits).bit_length())


cdef int64_t line_words(int64_t length):
    """With an empty line at the end, whose counts are the totals."""
    return ((length + 1) // LINE_ROWS + 2) * LINE_WORDS


cdef int64_t sample_words(int64_t length, int sample_bits) except -1:
    return (((length >> sample_bits) + 1) * sample_width(length, sample_bits) >> 6) + 2


@cython.final
cdef class RowEncoder:
    cdef Bases text
    cdef int sample_bits, width
    cdef int64_t row, sampled, whole_row
    cdef uint64_t[::1] lines, samples
    cdef uint8_t[::1] marks

    def __init__(self, Bases text not None, int sample_bits):
        """One position in 2 ** sample_bits is sampled."""
        self.text, self.sample_bits, self.width = text, sample_bits, sample_width(text.length, sample_bits)
        text.touch(0, text.length)
        self.lines = np.zeros(line_words(text.length), np.uint64)
        self.samples = np.zeros(sample_words(text.length, sample_bits), np.uint64)
        self.marks = np.zeros((text.length >> sample_bits) + 1, np.uint8)
        self.add(np.array([text.length], np.int32))

    def add(self, const int32_t[::1] suffixes not None):
        """The positions of the next rows, from row 1 on."""
        cdef int64_t done = 0, count
        if self.row + suffixes.shape[0] > self.text.length + 1:
            raise ValueError("each base starts one suffix")
        with nogil:
            while done < suffixes.shape[0]:
                count = min(64 - (self.row & 63), suffixes.shape[0] - done)
                self.add_word(&suffixes[done], count, suffixes.shape[0] - done - AHEAD)
                done += count

    cdef int add_word(self, const int32_t* suffixes, int count, int64_t foreseeable) except -1 nogil:
        cdef Line* line = <Line*>&self.lines[0] + line_of(self.row)
        cdef const uint64_t* words = self.text.words
        cdef uint64_t letter, low = 0, high = 0, position, length = self.text.length
        cdef uint64_t between = (1 << self.sample_bits) - 1
        cdef int64_t bit
        cdef int index
        for index in range(count):
            if index < foreseeable:
                prefetch(words + (suffixes[index + AHEAD] >> 5))
            position = suffixes[index]
            if position > length:
                raise ValueError("a suffix lies outside its text")
            letter = read_base(words, position - 1) if position else 0
            low |= (letter & 1) << index
            high |= (letter >> 1) << index
            if position & between == 0 and self.sampled < self.marks.shape[0]:
                if position == 0:
                    self.whole_row = self.row + index
                position, bit = position >> self.sample_bits, self.sampled * self.width
                self.samples[bit >> 6] |= position << (bit & 63)
                self.samples[(bit >> 6) + 1] = (position >> 1) >> (63 - (bit & 63))
                self.marks[self.sampled] = offset_of(self.row) + index
                self.sampled += 1
                line.before[0] += 1
        line.low[offset_of(self.row) >> 6] |= low << (self.row & 63)
        line.high[offset_of(self.row) >> 6] |= high << (self.row & 63)
        self.row += count
        return 0

    def finish(self):
        """(lines, marks, samples, outline) for `Rows`."""
        cdef Line* line
        cdef int64_t totals[4]
        cdef int64_t index, marks, letter
        if self.row != self.text.length + 1:
            raise ValueError("each base starts one suffix")
        totals[:] = [0, 0, 0, 0]
        for index in range(0, self.lines.shape[0], LINE_WORDS):
            line = <Line*>&self.lines[index]
            marks = line.before[0]
            line.before[0] = totals[0] << COUNT_BITS | min(marks, MANY)
            totals[0] += marks
            for letter in range(1, 4):
                line.before[letter] = totals[letter]
                totals[letter] += letters_before(line, LINE_ROWS - 1, letter)
                totals[letter] += letter_of(line, LINE_ROWS - 1) == letter
        outline = [self.text.length, self.whole_row, totals[1], totals[2], totals[3], self.sample_bits]
        return np.asarray(self.lines), np.asarray(self.marks), np.asarray(self.samples), np.array(outline)


@cython.final
cdef class Rows:
    def __init__(
        self,
        const uint64_t[::1] lines not None,
        const uint8_t[::1] marks not None,
        const uint64_t[::1] samples not None,
        const int64_t[::1] outline not None,
        Guard guard not None,
    ):
        """`outline` is the length, the whole text's row, the counts of C, G and T, and `sample_bits`."""
        cdef int letter
        cdef int64_t row
        if outline.shape[0] != 6 or not 0 <= outline[1] <= outline[0]:
            raise ValueError("not the outline of a suffix array")
        self.length, self.whole_row, self.sample_bits = outline[0], outline[1], outline[5]
        self.sample_width = sample_width(self.length, self.sample_bits)
        row = self.length + 1
        for letter in range(3, 0, -1):
            if not 0 <= outline[letter + 1] < row:
                raise ValueError("more letters than rows")
            row -= outline[letter + 1]
            self.first[letter] = row
        self.first[0] = 1
        if (
            lines.shape[0] != line_words(self.length)
            or marks.shape[0] != (self.length >> self.sample_bits) + 1
            or samples.shape[0] != sample_words(self.length, self.sample_bits)
        ):
            raise ValueError("the sections do not fit the text's length")
        self.lines, self.marks, self.samples = <const Line*>&lines[0], &marks[0], &samples[0]
        self.guard = guard
        self.owner = lines, marks, samples

    cdef int64_t sample(self, const Line* line, int64_t row, int steps) except -2 nogil:
        """The position `steps` after that of a row, or -1 if the row is not sampled."""
        cdef int64_t first = line.before[0] >> COUNT_BITS, count = line.before[0] & MANY, bit, position
        cdef const uint8_t* mark
        cdef const uint64_t* words
        if count == MANY:
            self.guard.touch(line + 1, sizeof(Line))
            count = (line[1].before[0] >> COUNT_BITS) - first
        if count < 0 or first + count > (self.length >> self.sample_bits) + 1:
            damaged("a sample lies outside its suffix array")
        self.guard.touch(self.marks + first, max(count, 1))
        mark = <const uint8_t*>memchr(self.marks + first, offset_of(row), count)
        if mark == NULL:
            if steps >> self.sample_bits:
                damaged("a suffix leads to no sample")
            return -1
        bit = (mark - self.marks) * self.sample_width
        words = self.samples + (bit >> 6)
        self.guard.touch(<const uint8_t*>words, 16)
        position = (words[0] >> (bit & 63)) | ((words[1] << 1) << (63 - (bit & 63)))
        position = ((position & ((<int64_t>1 << self.sample_width) - 1)) << self.sample_bits) + steps
        if position > self.length:
            damaged("a suffix lies outside its text")
        return position

    cdef int64_t position(self, int64_t row) except -1 nogil:
        """Where a row's suffix starts. One step after another, at most as many as lie between samples."""
        cdef const Line* line
        cdef int64_t position = -1, following
        cdef int steps = 0
        while position < 0:
            line = self.line(row)
            following = self.prepend_in(line, row, letter_of(line, row))
            self.foresee(following)
            position = self.sample(line, row, steps)
            row, steps = following, steps + 1
        return position

    cdef int to_positions(self, int64_t* rows, int64_t count) except -1 nogil:
        """Replace each row with its position, many walks at a time."""
        cdef int64_t slots[LANES]
        cdef int64_t following[LANES]
        cdef const Line* lines[LANES]
        cdef int steps[LANES]
        cdef int64_t begun = 0, slot, row, position
        cdef int busy = 0, lane, kept
        while busy or begun < count:
            while busy < LANES and begun < count:
                self.foresee(rows[begun])
                slots[busy], steps[busy] = begun, 0
                busy += 1
                begun += 1
            for lane in range(busy):
                row = rows[slots[lane]]
                lines[lane] = self.line(row)
                prefetch(self.marks + (lines[lane].before[0] >> COUNT_BITS))
                following[lane] = self.prepend_in(lines[lane], row, letter_of(lines[lane], row))
                self.foresee(following[lane])
            kept = 0
            for lane in range(busy):
                slot = slots[lane]
                position = self.sample(lines[lane], rows[slot], steps[lane])
                rows[slot] = following[lane] if position < 0 else position
                slots[kept], steps[kept] = slot, steps[lane] + 1
                kept += position < 0
            busy = kept
        return 0
