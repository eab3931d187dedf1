"""Where a part lies in its reference, and the hits that its tree alone would get wrong.

            start           handover  end
    part 0    |----------------|.......|
    part 1                     |---------------|

A hit belongs to the part in which it starts before the handover. The tree of part 0 also finds short
hits after the handover, and misses long ones that run past its end. Both kinds start near the end,
so they are settled against the bases there, however often the pattern occurs elsewhere.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from genodb._app.runtime._bases cimport Bases, read_base
from genodb._app.runtime._buffers cimport Longs
from genodb._app.index._prefixes cimport STRETCH, common_length
from genodb._app.index._windows cimport FIXED, Windows

import numpy as np


cdef inline bint fits(const uint64_t* words, int64_t start, Windows windows, int64_t window) noexcept nogil:
    cdef const uint8_t* sets = &windows.sets[windows.starts[window]]
    cdef int64_t index, spare = windows.mismatches
    for index in range(windows.lengths[window]):
        if ~sets[index] >> read_base(words, start + index) & 1:
            spare -= 1
            if spare < 0 or sets[index] & FIXED:
                return False
    return True


cdef int64_t scan(
    Span span, Windows windows, int64_t window, int64_t first, int64_t last, Longs found
) except -1 nogil:
    """Count a window's hits that start from `first` to `last`, and note them in `found`, if any."""
    cdef int64_t start, hits = 0
    first, last = max(first, span.start), min(last, span.bases.length - windows.lengths[window])
    if first <= last:
        span.bases.touch(first, last + windows.lengths[window])
    for start in range(first, last + 1):
        if fits(span.bases.words, start, windows, window):
            hits += 1
            if found is not None:
                found.push(window)
                found.push(start)
    return hits


@cython.final
cdef class Span:
    def __init__(self, Bases bases not None, int64_t start, int64_t handover, int64_t end):
        if not 0 <= start <= handover <= end <= bases.length:
            raise ValueError("a part must lie inside its reference")
        self.bases, self.start, self.handover, self.end = bases, start, handover, end

    cdef int64_t compare(
        self, const uint64_t* words, int64_t start, int64_t position, int64_t limit
    ) except -1 nogil:
        """How many bases, `limit` at most, `words` from `start` share with the reference from `position`."""
        cdef int64_t length = 0, stretch = 0, equal = 0
        while equal == stretch and length < limit:
            stretch = min(limit - length, STRETCH)
            self.bases.touch(position + length, position + length + stretch)
            equal = common_length(words, start + length, self.bases.words, position + length, stretch)
            length += equal
        return length

    def add_counts(
        self, Windows windows not None, const int64_t[::1] counts not None, int64_t[::1] totals not None
    ):
        """Add the part's own hits to `totals`, given its tree's `counts`. A -1 in either stays."""
        cdef int64_t window, last
        if not windows.size == counts.shape[0] == totals.shape[0]:
            raise ValueError("each window needs one count")
        with nogil:
            for window in range(windows.size):
                if counts[window] < 0 or totals[window] < 0:
                    totals[window] = -1
                    continue
                last = self.end - windows.lengths[window]
                totals[window] += scan(self, windows, window, last + 1, self.handover - 1, None)
                if counts[window]:
                    totals[window] += counts[window] - scan(self, windows, window, self.handover, last, None)


def merge_hits(Windows windows not None, list located not None):
    """Join the (span, offsets, positions) of all parts' trees, in order, into one (offsets, positions)."""
    cdef Longs hits = Longs.__new__(Longs), ends = Longs.__new__(Longs)
    cdef const int64_t[::1] offsets, positions
    cdef Span span
    cdef int64_t window, index
    ends.fill(windows.size + 1, 0)
    for span, offsets, positions in located:
        if offsets.shape[0] != windows.size + 1:
            raise ValueError("each window needs one offset")
        with nogil:
            for window in range(windows.size):
                for index in range(max(offsets[window], 0), min(offsets[window + 1], positions.shape[0])):
                    if span.start + positions[index] < span.handover:
                        hits.push(window)
                        hits.push(span.start + positions[index])
                scan(span, windows, window, span.end - windows.lengths[window] + 1, span.handover - 1, hits)
    merged = np.empty(hits.size // 2, np.int64)
    cdef int64_t[::1] view = merged
    with nogil:
        # A counting sort by window, from the back, keeps each window's hits ascending.
        for index in range(0, hits.size, 2):
            ends.data[hits.data[index]] += 1
        for window in range(windows.size):
            ends.data[window + 1] += ends.data[window]
        for index in range(hits.size - 2, -1, -2):
            ends.data[hits.data[index]] -= 1
            view[ends.data[hits.data[index]]] = hits.data[index + 1]
    return ends.array(), merged
