"""Finds the maximal exact matches of a pattern in texts.

A match of 31 bases holds 12 windows of 20 in a row, so it is enough to look up every 12th window of a text
in a table of all the pattern's. Each is extended both ways, unless the window before lies in the same match.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t

from genodb._app.runtime._bases cimport trailing_zeros
from genodb._app.runtime._buffers cimport Longs
from genodb._app.runtime._strings cimport Strings
from genodb._app.search.inexact._texts cimport Pace, set_of
from genodb._app.search.inexact._words cimport Words


def find_maximal(
    Strings texts not None,
    bytes pattern not None,
    Words words not None,
    const int64_t[::1] starts not None,
    int64_t shortest,
    int64_t before,
    int64_t room,
    Pace pace not None,
):
    """Rows of (text, offset, length, offset in the pattern), of at least those that start before `before`.

    `words` are the pattern's windows at `starts`. None if the rows are more than `room`.
    """
    cdef const uint8_t* sets = pattern
    cdef const uint8_t* text
    cdef Longs found = Longs()
    cdef int64_t width = words.width, stride = shortest - width + 1, length = len(pattern)
    cdef int64_t row, size, at, index, start, left, right, most
    cdef uint64_t word
    if stride < 1 or starts.shape[0] != words.words.size:
        raise ValueError("the windows do not fit")
    with nogil:
        for row in range(texts.size):
            text, size, at = texts.text + texts.bounds[row], texts.bounds[row + 1] - texts.bounds[row], 0
            while at + width <= size and at - stride < before and found.size <= 4 * room:
                word = 0
                for index in range(width):
                    word |= <uint64_t>trailing_zeros(set_of(text[at + index]) | 8) << 2 * index
                index = words.first(word)
                while index >= 0:
                    start, left, right = min(max(starts[index], 0), length), 0, 0
                    most = min(stride, at, start)
                    while left < most and sets[start - left - 1] & set_of(text[at - left - 1]):
                        left += 1
                    if left < stride and at - left < before:
                        most = min(size - at, length - start)
                        while right < most and sets[start + right] & set_of(text[at + right]):
                            right += 1
                        if left + right >= shortest:
                            found.push(row)
                            found.push(at - left)
                            found.push(left + right)
                            found.push(start - left)
                    pace.spend(left + right + 1)
                    index = words.following(index)
                at += stride
    return found.array().reshape(-1, 4) if found.size <= 4 * room else None
