"""Stretches of genomes as columns of A, C, G, T and N.

Genomes mostly agree, so work is done once for each distinct text: GATT, GACT, GATT are the texts GATT and
GACT, and the numbers 0, 1, 0.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcmp, memcpy, memset

from genodb._app.runtime._bases cimport scramble
from genodb._app.runtime._buffers cimport Bytes, Longs
from genodb._app.runtime._strings cimport Strings
from genodb._app.store.loose._track cimport column_of


@cython.final
cdef class Pace:
    """Calls `stop` every few hundredths of a second of a kernel's work."""

    def __init__(self, stop):
        self.stop = stop


cdef uint64_t hash_text(const uint8_t* text, int64_t size) noexcept nogil:
    cdef uint64_t hashed = size, word
    cdef int64_t at
    for at in range(size >> 3):
        memcpy(&word, text + 8 * at, 8)
        hashed = ((hashed << 23 | hashed >> 41) ^ word) * 0x9E3779B97F4A7C15ULL
    word = 0
    memcpy(&word, text + (size & ~7), size & 7)
    return scramble(hashed ^ word)


def distinct(Strings texts not None):
    """Each text once, and which of those each row has."""
    cdef Longs slots = Longs(), firsts = Longs(), numbers = Longs()
    cdef int64_t row, other, size, slot, mask = (2 << len(texts).bit_length()) - 1
    cdef const uint8_t* text
    with nogil:
        slots.fill(mask + 1, -1)
        for row in range(texts.size):
            text, size = texts.text + texts.bounds[row], texts.bounds[row + 1] - texts.bounds[row]
            slot = hash_text(text, size) & mask
            while slots.data[slot] >= 0:
                other = firsts.data[slots.data[slot]]
                if texts.bounds[other + 1] - texts.bounds[other] == size:
                    if memcmp(texts.text + texts.bounds[other], text, size) == 0:
                        break
                slot = (slot + 1) & mask
            if slots.data[slot] < 0:
                slots.data[slot] = firsts.size
                firsts.push(row)
            numbers.push(slots.data[slot])
    return texts.take(firsts.array()), numbers.array()


def orient(Strings texts not None, const int64_t[:] reverse not None):
    """With the reverse complement in the rows that are `reverse`."""
    cdef const char* complements = b"TGACNNNN"
    cdef Bytes letters = Bytes()
    cdef Longs offsets = Longs([0])
    cdef int64_t row, at, size
    cdef const uint8_t* text
    cdef uint8_t* target
    if reverse.shape[0] != texts.size:
        raise ValueError("each text needs a strand")
    with nogil:
        for row in range(texts.size):
            text, size = texts.text + texts.bounds[row], texts.bounds[row + 1] - texts.bounds[row]
            letters.extend(text, size)
            target = letters.data + max(letters.size - 1, 0)
            for at in range(size if reverse[row] else 0):
                target[-at] = complements[text[at] >> 1 & 7]
            offsets.push(letters.size)
    return column_of(letters, offsets)


def pad(Strings texts not None, const int64_t[:] before not None, int64_t width):
    """Each text after `before` times N, and filled up with N to `width`."""
    cdef Bytes letters = Bytes()
    cdef Longs offsets = Longs([0])
    cdef int64_t row, size
    for row in range(min(texts.size, before.shape[0])):
        size = texts.bounds[row + 1] - texts.bounds[row]
        if not 0 <= before[row] <= width - size:
            raise ValueError("a text is too wide")
        letters.reserve(width + 1)
        memset(letters.data + letters.size, c"N", width)
        memcpy(letters.data + letters.size + before[row], texts.text + texts.bounds[row], size)
        letters.size = letters.size + width
        offsets.push(letters.size)
    return column_of(letters, offsets)
