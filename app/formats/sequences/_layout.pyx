"""All of a frame of FASTA text but its bases. Positions count from the frame's first.

The text `>one\\nACgt\\nNNNA\\nC\\n>two\\n` has:

    length   9
    marks    0, 9                   the position at which each header stands
    headers  "one\\ntwo\\n"           each without its `>` and line ending, and closed by a line feed
    lines    (HEADER, 1, 1), (4, 2, 1), (1, 1, 1), (HEADER, 1, 1)
    filler   "\\n\\n\\n\\n"
    lower    2, 4                   positions at which the case flips, starting from upper
    uracil                          the same for T written as U
    masks    (4, 7, "N")            start, end and upper-case letter of each run of unknown positions

A run of lines (width, count, size) stands for `count` times: `width` positions, then the same `size`
bytes of filler, which is any text that takes no position: line endings, white space, comments, a title.
`filler` holds those bytes once for each run. A HEADER run, whose count is 1, writes `>` and the next
header in place of positions. Widths may be 0. No run crosses a mark, and no mask does.
"""

cimport cython
from libc.string cimport memcmp

from genodb._app.runtime._buffers cimport Bytes, Longs


@cython.final
cdef class Layout:
    def __cinit__(self):
        self.marks = Longs.__new__(Longs)
        self.lines = Longs.__new__(Longs)
        self.lower = Longs.__new__(Longs)
        self.uracil = Longs.__new__(Longs)
        self.masks = Longs.__new__(Longs)
        self.headers = Bytes.__new__(Bytes)
        self.filler = Bytes.__new__(Bytes)

    def equals(self, Layout other not None):
        return (
            self.length == other.length
            and same(self.marks, other.marks)
            and same(self.lines, other.lines)
            and same(self.lower, other.lower)
            and same(self.uracil, other.uracil)
            and same(self.masks, other.masks)
            and bytes(self.headers) == bytes(other.headers)
            and bytes(self.filler) == bytes(other.filler)
        )


cdef bint same(Longs one, Longs other) noexcept:
    return one.size == other.size and (one.size == 0 or memcmp(one.data, other.data, 8 * one.size) == 0)
