"""The longest match of a query's prefix, for factorizers.

Among the sorted suffixes of GACA, the query ACT would stand between ACA and CA. The longest match is
always one of those two neighbours: here AC, at 1. A backward search for the query's first bases finds
the gap or a few rows around it; a binary search against the bases does the rest.
Manber and Myers, "Suffix Arrays: A New Method for On-Line String Searches".
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from genodb._app.runtime._bases cimport Bases, first_bases, read_base, read_word
from genodb._app.index._prefixes cimport common_length
from genodb._app.index._rows cimport Rows
from genodb._app.index._span cimport Span

cdef enum:
    SEED = 24  # more than chance matches in a part, so that only repeats leave several rows
    STRETCH = 4096  # bases checked against their checksum at a time

ctypedef const uint64_t* Words
ctypedef const uint8_t* Codes
ctypedef fused Query:
    Words
    Codes


cdef inline int letter_at(Query query, int64_t index) noexcept nogil:
    if Query is Words:
        return read_base(query, index)
    else:
        return query[index]


cdef inline uint64_t spread(uint64_t word) noexcept nogil:
    """A word's first eight bases, one a byte."""
    word &= 0xFFFF
    word = (word | word << 24) & 0x000000FF000000FFULL
    word = (word | word << 12) & 0x000F000F000F000FULL
    return (word | word << 6) & 0x0303030303030303ULL


cdef inline int64_t common_codes(
    Codes query, const uint64_t* words, int64_t position, int64_t limit
) noexcept nogil:
    cdef int64_t length = 0
    cdef uint64_t eight = 0
    while length + 8 <= limit:
        memcpy(&eight, query + length, 8)
        if eight != spread(read_word(words, position + length)):
            break
        length += 8
    while length < limit and query[length] == read_base(words, position + length):
        length += 1
    return length


cdef int64_t compare(
    Query query, int64_t start, Bases bases, int64_t position, int64_t limit
) except -1 nogil:
    cdef int64_t length = 0, stretch, equal
    while length < limit:
        stretch = min(limit - length, STRETCH)
        bases.touch(position + length, position + length + stretch)
        if Query is Words:
            equal = common_length(query, start + length, bases.words, position + length, stretch)
        else:
            equal = common_codes(query + start + length, bases.words, position + length, stretch)
        length += equal
        if equal < stretch:
            break
    return length


cdef int64_t match_inside(
    Matcher self, Query query, int64_t start, int64_t end, int64_t* found
) except -1 nogil:
    cdef int64_t low = 0, high = self.rows.length + 1, best = 0, seed = 0, index, row, position, length
    while seed < min(SEED, end - start) and letter_at(query, start + seed) < 4:
        seed += 1
    for index in range(start + seed - 1, start - 1, -1):
        self.rows.foresee(high)
        low = self.rows.prepend(low, letter_at(query, index))
        high = self.rows.prepend(high, letter_at(query, index))
    if seed < SEED:
        end = start + seed
    if low >= high:
        low, high = max(low - 1, 0), min(low + 1, self.rows.length + 1)
    while low < high and start + best < end:
        row = (low + high) >> 1
        position = self.span.start + self.rows.position(row)
        length = compare(query, start, self.span.bases, position, min(end - start, self.span.end - position))
        if length > best:
            best, found[0] = length, position
        if start + length < end and (
            position + length == self.span.end
            or read_base(self.span.bases.words, position + length) < letter_at(query, start + length)
        ):
            low = row + 1
        else:
            high = row
    return best


cdef int64_t match(Matcher self, Query query, int64_t start, int64_t end, int64_t* found) except -1 nogil:
    found[0] = -1
    cdef int64_t best = match_inside(self, query, start, end, found), position, length, index, limit
    cdef int64_t first = self.span.end - best, known = min(best, 32)
    cdef uint64_t head = 0, unequal
    if first >= self.span.handover or self.span.end == self.span.bases.length:
        return best
    # A longer match may run past the part's end. What it has inside is no longer than the best.
    for index in range(known):
        head |= <uint64_t>letter_at(query, start + index) << (2 * index)
    self.span.bases.touch(first, self.span.end)
    for position in range(first, self.span.handover):
        unequal = read_word(self.span.bases.words, position) ^ head
        if first_bases(unequal, min(known, self.span.end - position)):
            continue
        limit = min(end - start, self.span.bases.length - position)
        if limit <= best:
            break
        # In a long repeat every start has the same head. Most fail at the base that would beat the best.
        if compare(query, start + best, self.span.bases, position + best, 1):
            length = compare(query, start, self.span.bases, position, limit)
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
        return match[Words](self, query, start, end, found)

    cdef int64_t match_codes(
        self, const uint8_t* query, int64_t start, int64_t end, int64_t* found
    ) except -1 nogil:
        return match[Codes](self, query, start, end, found)

    def longest_match(self, query, int64_t start):
        """(length, position) for `query[start:]`, which is Bases or one byte a base."""
        cdef int64_t length = 0, found = -1, end = len(query)
        cdef const uint8_t[::1] codes
        if not 0 <= start <= end:
            raise ValueError("the start lies outside the query")
        if isinstance(query, Bases):
            (<Bases>query).touch(start, end)
            length = self.match_words((<Bases>query).words, start, end, &found)
        elif end:
            codes = query
            length = self.match_codes(&codes[0], start, end, &found)
        return length, found
