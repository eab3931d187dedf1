"""Codes a frame's layout, given its length and marks.

A record of 130 bases in lines of 60 is: a header; the usual width, as often as it fits; all that is left;
each with the usual filler. Once a coder has seen a few such records, the next costs under a bit.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcmp

from genodb._app.compress._range_coder cimport Number, Odds, RangeCoder
from genodb._app.runtime._buffers cimport Longs, damaged
from genodb._app.formats.sequences._layout cimport HEADER, Layout

cdef enum:
    MOST_ITEMS = 1 << 24  # runs, flips or filler bytes in a frame: far more than a frame's text can hold
    LONGEST_USUAL = 16  # filler that later runs can repeat
    HEADER_LINE = 0
    FULL_LINE = 1
    LAST_LINE = 2


cdef inline int64_t item(Longs values, int64_t index) noexcept nogil:
    """What to encode. A decoder has nothing there yet."""
    return values.data[index] if index < values.size else 0


@cython.final
cdef class LayoutCoder:
    cdef RangeCoder coder
    cdef Layout layout
    cdef uint8_t usual_fillers[3][LONGEST_USUAL]
    cdef int64_t usual_sizes[3]
    cdef int64_t usual_width, filler_done
    cdef Odds more_odds[3]
    cdef Odds header_odds[3]
    cdef Odds rest_odds[3][2]
    cdef Odds usual_odds[3]
    cdef Odds fits_odds
    cdef Odds unknown_odds[4]
    cdef Odds filler_odds[3]
    cdef Odds reach_odds[2]
    cdef Odds relative_odds
    cdef Odds letters[2][256]
    cdef Number widths, counts, filler_sizes
    cdef Number sizes[3]
    cdef Number flips[3]
    cdef Number mask_gaps[4]
    cdef Number mask_lengths[4]

    def __init__(self, RangeCoder coder not None):
        self.coder, self.usual_width = coder, 60
        for kind in range(3):
            self.usual_fillers[kind][0], self.usual_sizes[kind] = 10, 1  # a line feed

    def code(self, Layout layout not None, Longs lower not None, bint relative):
        """Encode `layout`, or decode into one that has its length and marks alone.

        `lower` stands in for the layout's own flips of case. `relative` says whether they are differences
        from the reference's case, and is returned.
        """
        self.layout = layout
        with nogil:
            self.code_lines()
            relative = self.coder.bit(&self.relative_odds, relative)
            self.code_flips(lower, relative)
            self.code_flips(layout.uracil, 2)
            self.code_masks(layout.masks)
        self.layout = None
        return relative

    cdef int64_t bounded(self, Number* model, int64_t value, int64_t most) except -1 nogil:
        value = self.coder.number(model, value)
        if value > most:
            damaged("a layout overruns its frame")
        return value

    cdef int code_lines(self) except -1 nogil:
        cdef int64_t position = 0, mark = 0, index = 0, left, width, count, size
        cdef int kind = LAST_LINE
        cdef bint marks_left
        self.filler_done = 0
        while True:
            marks_left = mark < self.layout.marks.size
            left = (self.layout.marks.data[mark] if marks_left else self.layout.length) - position
            if left < 0 or index > 3 * MOST_ITEMS:
                damaged("a layout overruns its frame")
            if left == 0 and not marks_left:
                if not self.coder.bit(&self.more_odds[kind], index < self.layout.lines.size):
                    return 0
            width, count = item(self.layout.lines, index), item(self.layout.lines, index + 1)
            if left == 0 and marks_left and self.coder.bit(self.header_odds + kind, width == HEADER):
                kind, width, count = HEADER_LINE, HEADER, 1
                mark += 1
            else:
                width = self.code_width(width, left, kind)
                kind = LAST_LINE if width == left else FULL_LINE
                count = self.code_count(count, left // width if width else MOST_ITEMS)
                position += width * count
            size = self.code_filler(item(self.layout.lines, index + 2), kind)
            if self.coder.decoding:
                self.layout.lines.push(width)
                self.layout.lines.push(count)
                self.layout.lines.push(size)
            index += 3

    cdef int64_t code_width(self, int64_t width, int64_t left, int last_kind) except -1 nogil:
        if left == 0 or self.coder.bit(&self.rest_odds[last_kind][left <= self.usual_width], width == left):
            return left
        if self.usual_width < left and self.coder.bit(self.usual_odds + last_kind, width == self.usual_width):
            return self.usual_width
        self.usual_width = self.bounded(&self.widths, width, left)
        return self.usual_width

    cdef int64_t code_count(self, int64_t count, int64_t most) except -1 nogil:
        if most == 1 or self.coder.bit(&self.fits_odds, count == most):
            return most
        return 1 + self.bounded(&self.counts, count - 1, most - 1)

    cdef int64_t code_filler(self, int64_t size, int kind) except -1 nogil:
        cdef const uint8_t* text = self.layout.filler.data + self.filler_done
        cdef uint8_t* usual = self.usual_fillers[kind]
        cdef int64_t index
        cdef int letter
        cdef bint same = not self.coder.decoding and size == self.usual_sizes[kind]
        if self.coder.bit(self.filler_odds + kind, same and (size == 0 or memcmp(text, usual, size) == 0)):
            size = self.usual_sizes[kind]
            if self.coder.decoding:
                self.layout.filler.extend(usual, size)
        else:
            size = self.bounded(&self.filler_sizes, size, MOST_ITEMS - self.filler_done)
            for index in range(size):
                letter = self.coder.tree(self.letters[1], 8, 0 if self.coder.decoding else text[index])
                if self.coder.decoding:
                    self.layout.filler.push(letter)
                if size <= LONGEST_USUAL:
                    usual[index] = letter
            if size <= LONGEST_USUAL:
                self.usual_sizes[kind] = size
        self.filler_done += size
        return size

    cdef int code_flips(self, Longs flips, int kind) except -1 nogil:
        cdef int64_t index, position = 0
        for index in range(self.bounded(self.sizes + (kind == 2), flips.size, MOST_ITEMS)):
            position += self.bounded(
                self.flips + kind, item(flips, index) - position, self.layout.length - position
            )
            if self.coder.decoding:
                flips.push(position)
        return 0

    cdef int code_masks(self, Longs masks) except -1 nogil:
        cdef int64_t count = self.bounded(self.sizes + 2, masks.size // 3, MOST_ITEMS), index
        cdef int64_t start, end = 0, length = self.layout.length, letter
        cdef int kind = 0
        cdef bint last
        for index in range(count):
            last = index == count - 1
            letter = ord("N")
            if not self.coder.bit(self.unknown_odds + kind, item(masks, 3 * index + 2) == letter):
                letter = self.coder.tree(self.letters[0], 8, item(masks, 3 * index + 2))
            if last and self.coder.bit(
                self.reach_odds + (letter == ord("N")), item(masks, 3 * index + 1) == length
            ):
                start = length - self.bounded(
                    self.mask_lengths + 2, length - item(masks, 3 * index), length - end
                )
                end = length
            else:
                start = end + self.bounded(self.mask_gaps + kind, item(masks, 3 * index) - end, length - end)
                kind = 0 if letter != ord("N") else 1 if start else 3
                end = start + self.bounded(
                    self.mask_lengths + kind, item(masks, 3 * index + 1) - start, length - start
                )
                kind = 1 if letter != ord("N") else 2 if end - start < 16 else 3
            if self.coder.decoding:
                masks.push(start)
                masks.push(end)
                masks.push(letter)
        return 0
