"""Writes columns as rows of text, between fixed pieces.

The pieces `{"n":"`, `","x":`, `}\\n` around the columns ["a", "b"] and [1, -2] give the two lines
`{"n":"a","x":1}` and `{"n":"b","x":-2}`.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from genodb._app.runtime._bases cimport trailing_zeros
from genodb._app.runtime._buffers cimport Bytes
from genodb._app.runtime._strings cimport Strings

cdef enum:
    SLACK = 64  # bytes that a copy of fixed size may pass its end by

cdef const char* HEX = b"0123456789abcdef"


cdef struct Column:
    const uint8_t* piece  # comes before the cell, and is padded
    int64_t piece_size
    const int64_t* numbers  # the cells, or which text each is, or NULL for the texts in order
    const uint8_t* text
    const int64_t* bounds  # NULL for a column of numbers
    int64_t texts
    int64_t last, last_offset, last_size  # the text that the row above has, and where it was written


cdef inline uint8_t* copy(uint8_t* out, const uint8_t* source, int64_t size) noexcept nogil:
    """Both sides must have slack."""
    cdef uint8_t[32] block
    if size <= 32:
        memcpy(block, source, 32)  # the two may overlap past `size`
        memcpy(out, block, 32)
    else:
        memcpy(out, source, size)
    return out + size


cdef inline uint64_t eight_digits(uint64_t number) noexcept nogil:
    """A digit in each byte, the first in the lowest: each step halves every lane by a multiplication."""
    cdef uint64_t lanes = number // 10000 | (number % 10000) << 32
    cdef uint64_t high = (lanes * 5243 >> 19) & 0x0000007F0000007FULL
    lanes = high | (lanes - high * 100) << 16
    high = (lanes * 103 >> 10) & 0x000F000F000F000FULL
    return high | (lanes - high * 10) << 8


cdef inline uint8_t* write_digits(uint8_t* out, uint64_t number, bint padded) noexcept nogil:
    cdef uint64_t digits = eight_digits(number)
    cdef int zeros = 0 if padded else trailing_zeros(digits | <uint64_t>1 << 56) >> 3
    digits = (digits | 0x3030303030303030ULL) >> 8 * zeros
    memcpy(out, &digits, 8)
    return out + 8 - zeros


cdef inline uint8_t* write_number(uint8_t* out, int64_t number) noexcept nogil:
    cdef uint64_t size = -<uint64_t>number if number < 0 else <uint64_t>number, eight = 100000000
    out[0] = c"-"
    out += number < 0
    if size >= eight * eight:
        out = write_digits(out, size // (eight * eight), False)
    if size >= eight:
        out = write_digits(out, size // eight % eight, size >= eight * eight)
    return write_digits(out, size % eight, size >= eight)


cdef inline uint8_t* write_text(uint8_t* out, const uint8_t* text, int64_t size, bint json) noexcept nogil:
    cdef int64_t index
    cdef uint8_t byte
    for index in range(size):
        byte = text[index]
        if byte >= 32 and not (json and byte in b'"\\'):
            out[0] = byte
            out += 1
        elif byte >= 32 or byte in b"\t\n\r":
            out[0] = c"\\"
            out[1] = byte if byte >= 32 else c"t" if byte == c"\t" else c"n" if byte == c"\n" else c"r"
            out += 2
        else:
            memcpy(out, b"\\u00", 4)
            out[4], out[5] = HEX[byte >> 4], HEX[byte & 15]
            out += 6
    return out


cdef inline int write_cell(Bytes out, Column* column, int64_t row, bint json, bint verbatim) except -1 nogil:
    cdef int64_t which = column.numbers[row] if column.numbers != NULL else row, size = 0
    cdef uint8_t* at
    if column.bounds != NULL:
        if not 0 <= which < column.texts:
            with gil:
                raise IndexError(f"no text {which} among {column.texts}")
        size = column.bounds[which + 1] - column.bounds[which]
    out.reserve(column.piece_size + 6 * size + SLACK)
    at = copy(out.data + out.size, column.piece, column.piece_size)
    if column.bounds == NULL:
        at = write_number(at, which)
    elif verbatim:
        memcpy(at, column.text + column.bounds[which], size)
        at += size
    elif which == column.last:
        at = copy(at, out.data + column.last_offset, column.last_size)
    else:
        column.last, column.last_offset = which, at - out.data
        at = write_text(at, column.text + column.bounds[which], size, json)
        column.last_size = at - out.data - column.last_offset
    out.size = at - out.data
    return 0


cdef int64_t describe(Column* column, source, list keep) except -1:
    """Point at a column's content, which `keep` then holds, and give its length."""
    cdef Strings texts = None
    cdef const int64_t[::1] numbers = None
    if isinstance(source, Strings):
        texts = source
    elif isinstance(source, tuple):
        texts, source = source
    column.numbers = column.bounds = NULL
    column.last = -1
    if texts is not None:
        column.text, column.bounds, column.texts = texts.text, texts.bounds, texts.size
        if source is texts:
            return texts.size
    numbers = source if source.flags.c_contiguous else source.copy()
    keep.append(numbers)
    column.numbers = &numbers[0]
    return numbers.shape[0]


def escape(bytes text not None, bint json):
    cdef Bytes out = Bytes.__new__(Bytes)
    out.reserve(6 * len(text) + 1)
    out.size = write_text(out.data, text, len(text), json) - out.data
    return bytes(out)


def format_rows(
    list pieces not None, list columns not None, bint json, bytes opening=b"", bytes closing=b"",
    bint verbatim=False,
):
    """There is one more piece than columns. A `closing` takes the place of the last row's last byte."""
    cdef int64_t index, row, rows = 0, length, count = len(columns), guess = 0
    cdef list keep = []
    cdef bytes padded
    cdef Bytes out = Bytes(opening), described = Bytes(bytes(sizeof(Column) * (count + 1)))
    cdef Column* table = <Column*>described.data
    if not count or len(pieces) != count + 1 or not pieces[count]:
        raise ValueError("a table needs a column that varies, and pieces around its columns")
    for index in range(count + 1):
        padded = pieces[index] + bytes(SLACK)
        keep.append(padded)
        table[index].piece, table[index].piece_size = padded, len(padded) - SLACK
        guess += table[index].piece_size + 12
        if index < count:
            length = describe(&table[index], columns[index], keep)
            if index and length != rows:
                raise ValueError("the columns differ in length")
            rows = length
    with nogil:
        out.reserve(rows * guess)
        for row in range(rows):
            for index in range(count):
                write_cell(out, &table[index], row, json, verbatim)
            out.reserve(table[count].piece_size + SLACK)
            out.size = copy(out.data + out.size, table[count].piece, table[count].piece_size) - out.data
    if closing:
        out.size -= rows > 0
        out.extend(<const char*>closing, len(closing))
    return bytes(out)
