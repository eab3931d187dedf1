"""The suffix tree's shape in three bits a base: how LCP values compare, without the values.

Border i lies between rows i - 1 and i, and its value is what their suffixes share; the two outer
borders count as -1. Each border opens a parenthesis, which the next smaller value closes. A further
bit says that its value ties with that of the pair around it. For GACA:

    border   0   1   2    3   4
    value   -1   0   1    0   0
             (   (   ( )  (   ( ) ) ) )
    tied                  x   x

A node is the rows between two borders that are smaller than all between them. Its least inner
borders part its children. Ohlebusch, Fischer and Gog, "CST++".
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from genodb._app.runtime._buffers cimport damaged
from genodb._app.index._parentheses cimport Parentheses

import numpy as np

from genodb._app.index._bits import blank_bits


def encode_shape(int32_t[::1] values not None):
    """(parentheses, ties), from the values of borders 1 and up, which are overwritten."""
    cdef int64_t rows = values.shape[0] + 1, border, place = 1, height = 0
    cdef int32_t value, top = -1
    parentheses, ties = blank_bits(2 * rows), np.zeros((rows >> 6) + 1, np.uint64)
    cdef uint64_t[::1] opened = parentheses, tied = ties
    opened[0] = 1
    with nogil:
        # The stack of open values, all but the top, takes the place of the values already read.
        for border in range(1, rows):
            value = values[border - 1]
            while top > value and height:
                height -= 1
                top = values[height]
                place += 1
            tied[border >> 6] |= <uint64_t>(top == value) << (border & 63)
            opened[place >> 6] |= <uint64_t>1 << (place & 63)
            values[height] = top
            top = value
            height += 1
            place += 1
    return parentheses, ties


@cython.final
cdef class Shape:
    """Each method takes O(log n), and reads no LCP value."""

    def __init__(self, Parentheses parentheses not None, const uint64_t[::1] ties not None, int64_t rows):
        if rows < 1 or ties.shape[0] != (rows >> 6) + 1:
            raise ValueError("each row needs one bit for ties")
        self.parentheses, self.ties, self.rows = parentheses, ties, rows

    cpdef bint is_tied(self, int64_t border) except -1 nogil:
        """Whether the nearest earlier value that is no greater is equal."""
        if not 0 <= border < self.rows:
            damaged("a row lies outside its tree")
        self.parentheses.bits.guard.touch(&self.ties[border >> 6], 8)
        return (self.ties[border >> 6] >> (border & 63)) & 1

    cpdef int64_t next_smaller(self, int64_t border) except -1 nogil:
        cdef int64_t place = self.parentheses.bits.select(border), depth = 2 * border - place
        cdef int64_t found = (self.parentheses.search(place + 1, 1, depth) + depth) >> 1
        if not border < found <= self.rows:
            damaged("a node ends outside its tree")
        return found

    cpdef int64_t previous_smaller(self, int64_t border) except -1 nogil:
        cdef int64_t place = self.parentheses.bits.select(border), depth = 2 * border - place, found
        for _ in range(4):  # five children, with the text's end, have four borders between them
            depth -= 1
            place = self.parentheses.search(place - 1, -1, depth)
            found = (place + depth) >> 1
            if not 0 <= found < border:
                break
            if not self.is_tied(border):
                return found
            border = found
        return damaged("a node starts outside its tree")

    cpdef int64_t border_of_parent(self, int64_t low, int64_t high) except -1 nogil:
        """The greater of a node's two outer borders, which is a least inner one of its parent."""
        return low if self.next_smaller(low) == high else high
