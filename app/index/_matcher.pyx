"""The longest match of a query's prefix, for factorizers.

Among the sorted suffixes of GACA, the query ACT would stand between ACA and CA. The longest match is
always one of those two neighbours: here AC, at 1. A backward search for the query's first bases finds
the gap or a few rows around it; a binary search against the bases does the rest.
Manber and Myers, "Suffix Arrays: A New Method for On-Line String Searches".
"""

cimport cython
from libc.stdint cimport int64_t, uint64_t

from genodb._app.runtime._bases cimport Bases, first_bases, read_base, read_word
from genodb._app.index._rows cimport Rows
from genodb._app.index._span cimport Span

cdef enum:
    SEED = 24  # more than chance matches in a part, so that only repeats leave several rows


cdef int64_t match_inside(
    Matcher self, const uint64_t* query, int64_t start, int64_t end, int64_t* found
) except -1 nogil:
    cdef int64_t low = 0, high = self.rows.length + 1, best = 0, index, row, position, length
    for index in range(min(start + SEED, end) - 1, start - 1, -1):
        self.rows.foresee(high)
        low = self.rows.prepend(low, read_base(query, index))
        high = self.rows.prepend(high, read_base(query, index))
    if low >= high:
        low, high = max(low - 1, 0), min(low + 1, self.rows.length + 1)
    while low < high and start + best < end:
        row = (low + high) >> 1
        position = self.span.start + self.rows.position(row)
        length = self.span.compare(query, start, position, min(end - start, self.span.end - position))
        if length > best:
            best, found[0] = length, position
        if start + length < end and (
            position + length == self.span.end
            or read_base(self.span.bases.words, position + length) < read_base(query, start + length)
        ):
            low = row + 1
        else:
            high = row
    return best


cdef int64_t match(
    Matcher self, const uint64_t* query, int64_t start, int64_t end, int64_t* found
) except -1 nogil:
    found[0] = -1
    cdef int64_t best = match_inside(self, query, start, end, found), position, length, limit
    cdef int64_t first = self.span.end - best, known = min(best, 32)
    cdef uint64_t head = read_word(query, start), unequal
    if first >= self.span.handover or self.span.end == self.span.bases.length:
        return best
    # A longer match may run past the part's end. What it has inside is no longer than the best.
    self.span.bases.touch(first, self.span.end)
    for position in range(first, self.span.handover):
        unequal = read_word(self.span.bases.words, position) ^ head
        if first_bases(unequal, min(known, self.span.end - position)):
            continue
        limit = min(end - start, self.span.bases.length - position)
        if limit <= best:
            break
        # In a long repeat every start has the same head. Most fail at the base that would beat the best.
        if self.span.compare(query, start + best, position + best, 1):
            length = self.span.compare(query, start, position, limit)
            if length > best:
                best, found[0] = length, position
    return best


@cython.final
cdef class Matcher:
    def __init__(self, Rows rows not None, Span span not None):
        if rows.length != span.end - span.start:
            raise ValueError("the suffix array is not that of this part")
        self.rows, self.span = rows, span

    cdef int64_t match_words(
        self, const uint64_t* query, int64_t start, int64_t end, int64_t* found
    ) except -1 nogil:
        return match(self, query, start, end, found)

    def longest_match(self, Bases query not None, int64_t start):
        """(length, position) for `query[start:]`."""
        cdef int64_t found
        query.touch(start, query.length)
        cdef int64_t length = self.match_words(query.words, start, query.length, &found)
        return length, found
