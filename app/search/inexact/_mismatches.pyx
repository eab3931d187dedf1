"""Compares a pattern with texts base by base.

GRTT lies in CGACTA at 1 with one mismatch. Its marks there are `..C.`: the text's letter where they differ.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t

from genodb._app.runtime._buffers cimport Bytes, Longs
from genodb._app.runtime._strings cimport Strings
from genodb._app.search.inexact._texts cimport Pace, set_of
from genodb._app.store.loose._track cimport column_of

cdef enum:
    HEAD = 8  # bases of the pattern whose mismatches are summed side by side, a byte for each start


def find_mismatched(Strings texts not None, bytes pattern not None, int budget, Pace pace not None):
    """Rows of (text, offset, length) for each place within `budget` mismatches."""
    cdef const uint8_t* sets = pattern
    cdef const uint8_t* text
    cdef Longs found = Longs()
    cdef int64_t row, start, at, errors, length = len(pattern), head = min(length, HEAD)
    cdef uint64_t sums
    cdef uint64_t misses[16]
    if length == 0:
        raise ValueError("the pattern is empty")
    with nogil:
        for row in range(16):
            misses[row] = 0
            for at in range(head):
                misses[row] |= <uint64_t>(sets[at] & row == 0) << 8 * at
        for row in range(texts.size):
            text, sums = texts.text + texts.bounds[row], 0
            for start in range(1 - head, texts.bounds[row + 1] - texts.bounds[row] - length + 1):
                sums = (sums << 8) + misses[set_of(text[start + head - 1])]
                errors, at = sums >> 8 * (head - 1) & 255, head
                if errors > budget or start < 0:
                    continue
                while at < length and errors <= budget:
                    errors += sets[at] & set_of(text[start + at]) == 0
                    at += 1
                pace.spend(at)
                if errors <= budget:
                    found.push(row)
                    found.push(start)
                    found.push(length)
    return found.array().reshape(-1, 3)


def mark_mismatches(Strings texts not None, bytes pattern not None):
    """For texts as long as the pattern: their marks, and how many of those are not dots."""
    cdef const uint8_t* sets = pattern
    cdef const uint8_t* text
    cdef Bytes marks = Bytes()
    cdef Longs offsets = Longs([0]), counts = Longs()
    cdef int64_t row, at, errors, length = len(pattern)
    with nogil:
        for row in range(texts.size):
            if texts.bounds[row + 1] - texts.bounds[row] != length:
                raise ValueError("a text and its pattern differ in length")
            text, errors = texts.text + texts.bounds[row], 0
            for at in range(length):
                errors += sets[at] & set_of(text[at]) == 0
                marks.push(c"." if sets[at] & set_of(text[at]) else text[at])
            offsets.push(marks.size)
            counts.push(errors)
    return column_of(marks, offsets), counts.array()
