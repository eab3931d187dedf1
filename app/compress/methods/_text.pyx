"""Bases with their other letters and the ends of their sequences, as the papers' parsers compare them.

The sequences ACNNGT and TT are the segments AC, NN, GT and TT. Read by letter, an N equals an N, and
a match may cover ACNNGT but never GTTT. Otherwise each segment is a sequence of its own, and parsers
pass over NN, which a stored genome keeps as a mask.
"""

cimport cython
from libc.stdint cimport int64_t, uint64_t

from genodb._app.compress._blocks cimport FIRST_REFERENCE, SLOTS, position_of, slot_of
from genodb._app.runtime._bases cimport Bases, first_bases, leading_zeros, read_word
from genodb._app.runtime._buffers cimport Longs
from genodb._app.index._prefixes cimport common_length

import numpy as np


cdef inline int64_t equal_before(
    Bases one, int64_t end, Bases other, int64_t there, int64_t limit
) noexcept nogil:
    cdef int64_t length = 0, count
    cdef uint64_t unequal
    while length < limit:
        count = min(32, limit - length)
        length += count
        unequal = read_word(one.words, end - length) ^ read_word(other.words, there - length)
        unequal = first_bases(unequal, count)
        if unequal:
            return length - 1 - ((63 - leading_zeros(unequal)) >> 1)
    return length


@cython.final
cdef class Text:
    def __init__(self, Bases bases not None, marks=(), masks=(), bint by_letter=False):
        """`marks` and `masks` are as in a Layout."""
        marks = np.append(np.asarray(marks, np.int64), [0, bases.length])
        starts, ends, mask_letters = np.asarray(masks, np.int64).reshape(-1, 3).T
        bounds = np.unique(np.concatenate([marks, starts, ends]))
        if bounds.min() < 0 or bounds.max() > bases.length:
            raise ValueError("a mark or a mask lies outside the bases")
        letters, opens = np.zeros(len(bounds), np.int64), np.full(len(bounds), not by_letter)
        letters[bounds.searchsorted(starts)] = mask_letters
        opens[bounds.searchsorted(marks)] = True
        kept = opens | (letters != np.roll(letters, 1))  # A run that frames have cut is one run.
        self.bounds, self.letters, self.opens = Longs(bounds[kept]), Longs(letters[kept]), Longs(opens[kept])
        self.bases, self.by_letter, self.segments = bases, by_letter, self.bounds.size - 1

    cdef int64_t common(self, int64_t start, Text other, int64_t there, int64_t limit) noexcept nogil:
        """How many letters, `limit` at most, are equal from these two positions on."""
        cdef int64_t mine = self.segment_at(start), theirs = other.segment_at(there)
        cdef int64_t length = 0, stretch, equal
        while self.letters.data[mine] == other.letters.data[theirs]:
            stretch = min(self.bounds.data[mine + 1] - start, other.bounds.data[theirs + 1] - there, limit)
            equal = stretch = stretch - length
            if not self.letters.data[mine]:
                equal = common_length(
                    self.bases.words, start + length, other.bases.words, there + length, stretch
                )
            length += equal
            if equal < stretch or length == limit:
                break
            if start + length == self.bounds.data[mine + 1]:
                mine += 1
                if self.opens.data[mine]:
                    break
            if there + length == other.bounds.data[theirs + 1]:
                theirs += 1
                if other.opens.data[theirs]:
                    break
        return length

    cdef int64_t common_before(self, int64_t end, Text other, int64_t there, int64_t limit) noexcept nogil:
        """The same for the letters before two positions, neither of which is 0."""
        cdef int64_t mine = self.segment_at(end - 1), theirs = other.segment_at(there - 1)
        cdef int64_t length = 0, stretch, equal
        while self.letters.data[mine] == other.letters.data[theirs]:
            stretch = min(end - self.bounds.data[mine], there - other.bounds.data[theirs], limit) - length
            equal = stretch
            if not self.letters.data[mine]:
                equal = equal_before(self.bases, end - length, other.bases, there - length, stretch)
            length += equal
            if equal < stretch or length == limit:
                break
            if end - length == self.bounds.data[mine]:
                if self.opens.data[mine]:
                    break
                mine -= 1
            if there - length == other.bounds.data[theirs]:
                if other.opens.data[theirs]:
                    break
                theirs -= 1
        return length


@cython.final
cdef class References:
    """Texts by the addresses of blocks."""

    def __init__(self, texts):
        cdef Text text
        self.texts = list(texts)
        if FIRST_REFERENCE + len(self.texts) > SLOTS:
            raise ValueError("there are too many references")
        for slot, text in enumerate(self.texts, FIRST_REFERENCE):
            self.slots[slot] = <void*>text

    cdef int64_t common(self, Text genome, int64_t start, int64_t address, int64_t limit) noexcept nogil:
        """As `Text.common`; 0 where the address points at nothing."""
        cdef void* text = self.slots[slot_of(address)] if 0 <= address and slot_of(address) < SLOTS else NULL
        if text == NULL or position_of(address) >= (<Text>text).bases.length:
            return 0
        return genome.common(start, <Text>text, position_of(address), limit)
