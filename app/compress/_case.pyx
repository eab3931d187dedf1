"""Letter case as differences from the reference's, since soft-masking mostly comes with the reference.

If the reference flips case at 10 and 20, a block that copies from 5 flips at 5 and 15. A genome that does
just that has no differences. Raw blocks keep the case that came before them.
"""

from libc.stdint cimport int64_t

from genodb._app.compress._blocks cimport FIRST_REFERENCE, Blocks, position_of, slot_of
from genodb._app.runtime._buffers cimport Longs, count_up_to, damaged


cdef int flip(Longs flips, int64_t position) except -1 nogil:
    """Add a flip at or after the last. Two in one place cancel."""
    if flips.size and flips.data[flips.size - 1] == position:
        flips.size = flips.size - 1
        return 0
    return flips.push(position)


cdef int add_block(
    Longs flips, const int64_t[::1] source, int64_t address, int64_t start, int64_t length
) except -1 nogil:
    cdef int64_t first = position_of(address), size = source.shape[0]
    cdef int64_t index = count_up_to(&source[0], size, first) if size else 0
    if (index ^ flips.size) & 1:
        flip(flips, start)
    if address >= 0:
        while index < size and source[index] < first + length:
            flip(flips, start + source[index] - first)
            index += 1
    else:
        while index > 0 and source[index - 1] > first - length + 1:
            index -= 1
            flip(flips, start + first - source[index] + 1)
    return 0


def toggle_case(
    Longs flips not None, Blocks blocks not None, int64_t start, int64_t end, list cases not None
):
    """Turn the flips of positions `start` to `end` into differences, or differences back into flips.

    `cases` holds each reference's flips. Flips count from `start`.
    """
    cdef Longs expected = Longs(), result = Longs()
    cdef int64_t block = blocks.block_at(start), position = start, stop, address, reference, loaded = -1
    cdef int64_t one = 0, other = 0
    cdef const int64_t[::1] source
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
                        source, loaded = cases[reference], reference
                add_block(expected, source, address, position - start, stop - position)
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
