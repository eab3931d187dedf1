"""Numbers in as few bits as their spread needs, any of which can be read alone.

1000, 2003, 2999, 4000 is the base 999, the slope 1000, and 1, 4, 0, 1 in three bits each.
"""

from libc.stdint cimport INT64_MAX, INT64_MIN, int64_t, uint64_t

from genodb._app.compress._range_coder cimport bit_length
from genodb._app.compress._steps cimport Reader, fold, put_number, take_number, unfold
from genodb._app.runtime._buffers cimport Bytes, damaged


cdef Column fit(const int64_t* values, int64_t count, int64_t slope) noexcept nogil:
    cdef int64_t row, low = INT64_MAX, high = INT64_MIN
    for row in range(count):
        low, high = min(low, values[row] - slope * row), max(high, values[row] - slope * row)
    return Column(NULL, low, slope, bit_length(high - low)) if count else Column(NULL, 0, 0, 0)


cdef int put_column(Bytes target, const int64_t* values, int64_t count) except -1 nogil:
    """The values are from 0 to below 2 ** 55."""
    cdef Column column = fit(values, count, 0), sloped
    cdef uint64_t held = 0
    cdef int64_t row, bits = 0
    if count > 1:
        sloped = fit(values, count, (values[count - 1] - values[0] + count // 2) // (count - 1))
        column = sloped if sloped.width < column.width else column
    put_number(target, fold(column.base))
    put_number(target, fold(column.slope))
    put_number(target, column.width)
    for row in range(count):
        held |= <uint64_t>(values[row] - column.base - column.slope * row) << bits
        bits += column.width
        while bits >= 8:
            target.push(held & 255)
            held, bits = held >> 8, bits - 8
    return target.push(held) if bits else 0


cdef int take_column(Reader* reader, int64_t count, Column* column) except -1 nogil:
    column.base = unfold(take_number(reader))
    column.slope = unfold(take_number(reader))
    cdef int64_t width = take_number(reader)
    if width > 56 or not 0 <= count < <int64_t>1 << 40 or (count * width + 7) >> 3 > reader.end - reader.next:
        damaged("a column is cut off")
    column.data, column.width = reader.next, width
    reader.next += (count * width + 7) >> 3
    return 0


def packed_column(const int64_t[::1] values not None):
    """A section of one column, after its length."""
    cdef Bytes target = Bytes()
    with nogil:
        put_number(target, values.shape[0])
        put_column(target, &values[0], values.shape[0])
    return bytes(target) + bytes(<int>PADDING)
