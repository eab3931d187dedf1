"""Rewrites entries into the first reference as longer ones into the others, which have no index.

    second reference  (0, 8, C) (9, 13, T) (23, 5, G)
    genome            (0, 8, C) (9, 13, T) (23, 9, A)     becomes (second reference at 0, 22, T) (23, 9, A)

An entry that the genome and a factorized reference share is an anchor. From there the two are compared
to the right or to the left, and the whole entries that they have in common become one.
"""

from libc.stdint cimport int64_t

from genodb._app.compress._blocks cimport position_of, slot_of
from genodb._app.compress.methods._links cimport Link, Links, key_of
from genodb._app.compress.methods._matches cimport Matches
from genodb._app.compress.methods._text cimport References, Text
from genodb._app.runtime._buffers cimport Longs


cdef int64_t reach(
    Matches matches, int64_t match, References references, Links anchors, int64_t room, int64_t* diagonal
) noexcept nogil:
    """The most letters that any reference shares from an anchor on: leftwards within `room`, if given."""
    cdef int64_t key = key_of(matches, match, False), start = matches.starts.data[match], best = 0, length
    cdef int64_t size = matches.lengths.data[match] + 1, there
    cdef void* other
    cdef Link* link = anchors.first(key)
    while link.key:
        if link.key == key and link.length + 1 == size:
            if room:
                other, there = references.slots[slot_of(link.address)], position_of(link.address)
                length = matches.genome.common_before(start + size, <Text>other, there + size, room)
            else:
                length = references.common(matches.genome, start, link.address, matches.genome.bases.length)
            if length > best:
                best, diagonal[0] = length, link.address - start
        link = anchors.following(link)
    return best


def extend_right(Matches matches not None, References references not None, Links anchors not None):
    cdef Matches result = Matches(matches.genome)
    cdef int64_t match = 0, following, start, end, diagonal = 0
    with nogil:
        while match < matches.starts.size:
            start, following = matches.starts.data[match], match + 1
            end = start + reach(matches, match, references, anchors, 0, &diagonal)
            while following < matches.starts.size and matches.end(following) < end:
                following += 1
            if following < matches.starts.size:
                end = min(end, matches.starts.data[following])
            if end > matches.end(match) + 1:
                result.push(start, diagonal + start, end - start - 1)
            else:
                result.push(start, matches.addresses.data[match], matches.lengths.data[match])
            match = following
    return result


def extend_left(Matches matches not None, References references not None, Links anchors not None):
    cdef Matches result = Matches(matches.genome)
    cdef int64_t match = matches.starts.size - 1, preceding, start, end, diagonal = 0
    with nogil:
        while match >= 0:
            end, preceding = matches.end(match) + 1, match - 1
            start = end - reach(matches, match, references, anchors, end, &diagonal)
            while preceding >= 0 and matches.starts.data[preceding] >= start:
                preceding -= 1
            if preceding >= 0:
                start = max(start, matches.end(preceding) + 1)
            if start < matches.starts.data[match]:
                result.push(start, diagonal + start, end - start - 1)
            else:
                start = matches.starts.data[match]
                result.push(start, matches.addresses.data[match], matches.lengths.data[match])
            match = preceding
        reverse(result.starts)
        reverse(result.addresses)
        reverse(result.lengths)
    return result


cdef void reverse(Longs column) noexcept nogil:
    cdef int64_t index, last = column.size - 1
    for index in range(column.size // 2):
        column.data[index], column.data[last - index] = column.data[last - index], column.data[index]
