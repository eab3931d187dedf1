"""The LCP array: what each suffix shares with the one sorted before it. Only lower bounds are stored.

If the suffix at 64 shares 100 bases, so up to position 164, then the one at 70 shares at least as far.
That reach never falls along the text. It is kept for every 32nd suffix, in whole 32s: sample 2 reaches 5,
so bit 2 + 5 is set. The bases tell the rest.
Sadakane, "Compressed Suffix Trees with Full Functionality"; Kärkkäinen, Manzini and Puglisi, "Permuted
Longest-Common-Prefix Array".
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from genodb._app.runtime._bases cimport Bases, prefetch
from genodb._app.runtime._buffers cimport damaged
from genodb._app.index._bits cimport Bits
from genodb._app.index._rows cimport Rows
from genodb._app.index._span cimport Span

import numpy as np

from genodb._app.index._bits import blank_bits

cdef enum:
    SPARSE_BITS = 5
    SPARSE = 32
    AHEAD = 24
    SHORT = 256  # bases that cost less to compare than a bound costs to fetch


@cython.final
cdef class PrefixEncoder:
    cdef Bases text
    cdef int32_t[::1] reaches
    cdef readonly object bits  # for `Prefixes`

    def __init__(self, Bases text not None, const int32_t[::1] suffixes not None):
        """`suffixes` are all of the text's, sorted. O(n)."""
        cdef int64_t index, position, other = text.length, reach = 0, place
        if suffixes.shape[0] != text.length:
            raise ValueError("each base starts one suffix")
        text.touch(0, text.length)
        self.text, self.reaches = text, np.empty((text.length + SPARSE - 1) // SPARSE, np.int32)
        self.bits = blank_bits(2 * self.reaches.shape[0])
        cdef uint64_t[::1] words = self.bits
        with nogil:
            for index in range(text.length):
                position = suffixes[index]
                if position & (SPARSE - 1) == 0:
                    self.reaches[position >> SPARSE_BITS] = other
                other = position
            for index in range(self.reaches.shape[0]):
                prefetch(text.words + (self.reaches[min(index + AHEAD, self.reaches.shape[0] - 1)] >> 5))
                position, other = index * SPARSE, self.reaches[index]
                reach = position + self.shared(position, other, reach)
                self.reaches[index] = reach
                place = index + (reach >> SPARSE_BITS)
                words[place >> 6] |= <uint64_t>1 << (place & 63)

    cdef inline int64_t shared(self, int64_t position, int64_t other, int64_t reach) noexcept nogil:
        cdef int64_t known = max(reach - position, 0), limit = self.text.length - max(position, other)
        cdef const uint64_t* words = self.text.words
        return known + common_length(words, position + known, words, other + known, limit - known)

    def replace(self, int32_t[::1] suffixes not None, int64_t other):
        """Overwrite a range of the suffixes with their LCP values. `other` is the suffix before it."""
        cdef int64_t index, position, shared
        cdef const uint64_t* words = self.text.words
        with nogil:
            for index in range(suffixes.shape[0]):
                if index + AHEAD < suffixes.shape[0]:
                    prefetch(words + (suffixes[index + AHEAD] >> 5))
                    prefetch(words + (suffixes[index + AHEAD] >> 5) + 1)
                position = suffixes[index]
                shared = common_length(
                    words, position, words, other, min(SHORT, self.text.length - max(position, other))
                )
                if shared == SHORT:
                    shared = self.shared(position, other, self.reaches[position >> SPARSE_BITS])
                suffixes[index], other = shared, position


@cython.final
cdef class Prefixes:
    def __init__(self, Bits bits not None, Rows rows not None, Span span not None):
        self.bits, self.rows, self.span = bits, rows, span

    cpdef int64_t shared(self, int64_t border) except -1 nogil:
        """The bases that a row's suffix shares with that of the row before. Two lookups, side by side."""
        cdef int64_t pair[2]
        cdef int64_t sample, shared, limit, stretch, equal, one, other
        cdef const uint64_t* words = self.span.bases.words
        pair[:] = [border, border - 1]
        self.rows.to_positions(pair, 2)
        sample, limit = pair[0] >> SPARSE_BITS, self.rows.length - max(pair[0], pair[1])
        shared = max((self.bits.select(sample) - sample) * SPARSE - pair[0], 0)
        if shared > limit:
            damaged("a common prefix is longer than its suffixes")
        while shared < limit:
            one, other = self.span.start + pair[0] + shared, self.span.start + pair[1] + shared
            stretch = min(limit - shared, STRETCH)
            self.span.bases.touch(one, one + stretch)
            self.span.bases.touch(other, other + stretch)
            equal = common_length(words, one, words, other, stretch)
            shared += equal
            if equal < stretch:
                break
        return shared
