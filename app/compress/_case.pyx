"""Letter case as differences from the reference's, since soft-masking mostly comes with the reference.

If the reference flips case at 10 and 20, a block that copies from 5 flips at 5 and 15. A genome that does
just that has no differences. Raw blocks keep the case that came before them.
"""

cimport cython
from libc.stdint cimport int64_t

from genodb._app.compress._blocks cimport FIRST_REFERENCE, Blocks, position_of, slot_of
from genodb._app.runtime._buffers cimport Longs, damaged
from genodb._app.runtime._guard cimport Guard


cdef int flip(Longs flips, int64_t position) except -1 nogil:
    """Add a flip at or after the last. Two in one place cancel."""
    if flips.size and flips.data[flips.size - 1] == position:
        flips.size = flips.size - 1
        return 0
    return flips.push(position)


@cython.final
cdef class Case:
    """The positions at which a reference's case flips, starting from upper. They are checked as they are
    read, since a soft-masked human reference has ten million.
    """

    cdef const int64_t[::1] flips
    cdef Guard guard

    def __init__(self, const int64_t[::1] flips not None, Guard guard not None):
        self.flips, self.guard = flips, guard

    def __len__(self):
        return self.flips.shape[0]

    def between(self, int64_t start, int64_t end):
        """The flips of a range, counted from its start, as if it began in upper case."""
        cdef Longs flips = Longs()
        self.add_block(flips, start, True, 0, end - start)
        return flips

    cdef inline int64_t at(self, int64_t index) except -1 nogil:
        self.guard.touch(&self.flips[index], 8)
        if self.flips[index] < 0:
            damaged("a reference has case runs that are out of order")
        return self.flips[index]

    cdef int add_block(
        self, Longs flips, int64_t first, bint forward, int64_t start, int64_t length
    ) except -1 nogil:
        cdef int64_t index = 0, end = self.flips.shape[0], middle, offset, last = 0
        while index < end:
            middle = (index + end) >> 1
            if self.at(middle) <= first:
                index = middle + 1
            else:
                end = middle
        if (index ^ flips.size) & 1:
            flip(flips, start)
        index -= not forward
        while 0 <= index < self.flips.shape[0]:
            offset = self.at(index) - first if forward else first - self.at(index) + 1
            if offset >= length:
                break
            if offset < last:
                damaged("a reference has case runs that are out of order")
            flip(flips, start + offset)
            index, last = index + (1 if forward else -1), offset
        return 0


def toggle_case(
    Longs flips not None, Blocks blocks not None, int64_t start, int64_t end, list cases not None
):
    """Turn the flips of positions `start` to `end` into differences, or differences back into flips.

    `cases` holds each reference's. Flips count from `start`.
    """
    cdef Longs expected = Longs(), result = Longs()
    cdef int64_t block = blocks.block_at(start), position = start, stop, address, reference, loaded = -1
    cdef int64_t one = 0, other = 0
    cdef Case source = None
    if not 0 <= start <= end <= blocks.end():
        damaged("a range lies outside its blocks")
    with nogil:
        while position < end:
            stop = min(end, blocks.starts.data[block + 1])
            address = blocks.addresses.data[block] + position - blocks.starts.data[block]
            reference = slot_of(address) - FIRST_REFERENCE
            if reference >= 0:
                if reference != loaded:
                    with gil:
                        source, loaded = <Case?>cases[reference], reference
                source.add_block(
                    expected, position_of(address), address >= 0, position - start, stop - position
                )
            position = stop
            block += 1
        while one < flips.size or other < expected.size:
            if other == expected.size or (one < flips.size and flips.data[one] <= expected.data[other]):
                flip(result, flips.data[one])
                one += 1
            else:
                flip(result, expected.data[other])
                other += 1
    return result
