"""Matching statistics: for each start in a query, its longest match.

Against GACA, the query TACG has the lengths 0 2 1 1. They are found from the right: a match grows by
a backward step, and where it cannot, is cut back to its node's parent. Each cut undoes at least one
step, so there are no more cuts than bases. Ohlebusch, Gog and Kügel, "Computing Matching Statistics
and Maximal Exact Matches on Compressed Full-Text Indexes".
"""

from libc.stdint cimport int64_t

from genodb._app.runtime._bases cimport Bases, read_base
from genodb._app.runtime._buffers cimport damaged
from genodb._app.index._prefixes cimport Prefixes, common_length
from genodb._app.index._rows cimport Rows
from genodb._app.index._shape cimport Shape
from genodb._app.index._span cimport Span

import numpy as np


cdef int walk(
    Rows rows, Prefixes prefixes, Shape shape, Bases query, int64_t[::1] lengths, int64_t[::1] found
) except -1 nogil:
    """Fill in each start's length, and a row with such a match."""
    cdef int64_t start, low = 0, high = rows.length + 1, length = 0, new_low, new_high, border, depth
    cdef int letter
    for start in range(query.length - 1, -1, -1):
        letter = read_base(query.words, start)
        while True:
            new_low, new_high = rows.prepend(low, letter), rows.prepend(high, letter)
            if new_low < new_high:
                low, high, length = new_low, new_high, length + 1
                break
            if length == 0:
                break
            border = shape.border_of_parent(low, high)
            low, high = shape.previous_smaller(border), shape.next_smaller(border)
            depth = prefixes.shared(border)
            if depth >= length:
                damaged("a parent is deeper than its child")
            length = depth
        lengths[start], found[start] = length, low
    return 0


cdef int extend_past_end(
    Span span, Bases bases, Bases query, int64_t[::1] lengths, int64_t[::1] positions
) except -1 nogil:
    """Take in the matches that run past the part's end. Each of them covers the whole overlap."""
    cdef int64_t overlap = span.end - span.handover, anchor, reach, start, position
    bases.touch(span.handover, span.end)
    for anchor in range(1, query.length - overlap):
        if common_length(query.words, anchor, bases.words, span.handover, overlap) < overlap:
            continue
        reach = min(query.length - anchor, bases.length - span.handover)
        bases.touch(max(span.start, span.handover - anchor), span.handover + reach)
        reach = anchor + common_length(query.words, anchor, bases.words, span.handover, reach)
        start, position = anchor - 1, span.handover - 1
        while start >= 0 and position >= span.start:
            if read_base(query.words, start) != read_base(bases.words, position):
                break
            if reach - start > lengths[start]:
                lengths[start], positions[start] = reach - start, position
            start -= 1
            position -= 1
    return 0


def matching_statistics(
    Rows rows not None, Prefixes prefixes not None, Shape shape not None, Span span not None,
    Bases query not None,
):
    lengths, positions = np.empty(query.length, np.int64), np.empty(query.length, np.int64)
    cdef int64_t[::1] length_view = lengths, position_view = positions
    cdef int64_t start
    if query.length == 0:
        return lengths, positions
    with nogil:
        query.touch(0, query.length)
        walk(rows, prefixes, shape, query, length_view, position_view)
        rows.to_positions(&position_view[0], query.length)
        for start in range(query.length):
            position_view[start] = position_view[start] + span.start if length_view[start] else -1
        if span.end < span.bases.length:
            extend_past_end(span, span.bases, query, length_view, position_view)
    return lengths, positions
