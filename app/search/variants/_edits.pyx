"""Turns what each copy of a window has in place of the reference into normalised variants, and numbers them.

    reference  GCAAATGGC     copy  GCAATGAC     variants, from 0   1 CA>C   7 G>A

An insertion or deletion moves as far left as it can, and takes the base before it, as in `bcftools norm`.
Each substituted base is a variant. Edits that could not be applied one after the other are joined into one.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memchr, memcpy, memmove

from genodb._app.compress._interner cimport Interner
from genodb._app.runtime._buffers cimport Bytes, Longs
from genodb._app.search.variants._gaps cimport SHORTEST_UNRELATED, GapAligner

cdef enum:
    UNKNOWN = -1
    LONGEST_SPLIT = 32  # A longer replacement stays whole, even by a text of its own length.
    REACH = 1000  # A call needs no more of a variant's bases, and there is none inside a longer deletion.
    LOOSE_END = 100  # of such a deletion, which a genome need not have to show that it keeps the rest

CALL_REACH = REACH


cdef inline bint is_substitution(const Edit* edit) noexcept nogil:
    return edit.size == 1 == edit.end - edit.start


cdef inline void trim(Edit* edit, const uint8_t* text, const uint8_t* reference) noexcept nogil:
    """Drop the known bases that both texts end with, then those that they start with."""
    while edit.size and edit.start < edit.end:
        if text[edit.offset + edit.size - 1] == reference[edit.end - 1] != c"N":
            edit.size, edit.end = edit.size - 1, edit.end - 1
        elif text[edit.offset] == reference[edit.start] != c"N":
            edit.offset, edit.size, edit.start = edit.offset + 1, edit.size - 1, edit.start + 1
        else:
            break


@cython.final
cdef class Edits:
    """Its results are rows of numbers.

    `variants`: (start, end, end of its text in `alts`, first and end of the bases that a call needs)
    `copies`: (genome, weak, the range of its numbers in `carried`, that of its rows in `covered`)
    `covered`: (start, end, the call of a variant in there that the copy does not carry), from `floor`
    """

    def __init__(self, bytes letters not None, int64_t floor, int64_t low, int64_t high):
        """`letters` are a sequence's from `floor`. Only variants that start from `low` to `high` are kept."""
        self.letters, self.floor, self.ceiling = letters, floor, floor + len(letters)
        self.reference, self.low, self.high = <const uint8_t*>letters - floor, low, high
        self.aligner, self.distinct, self.long_texts = GapAligner(), Interner(3), {}
        self.held, self.text, self.alts = Bytes(), Bytes(), Bytes()
        self.variants, self.carried, self.covered, self.copies = Longs(), Longs(), Longs(), Longs()

    def spell(self, int64_t start, int64_t end, bytes text not None):
        """Add a copy that differs from the reference only by having `text` there."""
        if not self.floor <= start <= end <= self.ceiling:
            raise ValueError("the variant lies outside the letters")
        self.begin(self.floor)
        self.replace(start, end, text, len(text))
        self.finish(self.ceiling, 0, False)

    cdef int begin(self, int64_t start) except -1 nogil:
        self.begun, self.count = start, 0
        self.held.size = self.text.size = 0
        return self.unknown(start, start) if start else 0

    cdef int replace(self, int64_t start, int64_t end, const uint8_t* text, int64_t size) except -1 nogil:
        cdef const uint8_t* reference = self.reference
        cdef const int64_t* step
        cdef int64_t index
        cdef Edit edit = Edit(start, end, 0, size)
        trim(&edit, text, reference)
        start, end, text, size = edit.start, edit.end, text + edit.offset, edit.size
        if size == 1 == end - start and text[0] != c"N" != reference[start]:
            return self.add(start, end, text, 1)
        if (size and memchr(text, c"N", size)) or memchr(reference + start, c"N", end - start):
            return self.masked(start, end, text, size)
        if not size or start == end:
            return self.add(start, end, text, size)
        self.aligner.align(reference + start, end - start, text, size)
        for index in range(self.aligner.steps.size - 4, -1, -4):
            step = self.aligner.steps.data + index
            self.add(start + step[0], start + step[1], text + step[2], step[3] - step[2])
        return 0

    cdef int masked(self, int64_t start, int64_t end, const uint8_t* text, int64_t size) except -1 nogil:
        """A run of N seldom has the right length, so only a few substitutions are believed beside one."""
        cdef const uint8_t* old = self.reference + start
        cdef int64_t index, known = 0, differing = 0
        if size != end - start:
            return self.unknown(start, end)
        for index in range(size):
            if text[index] != c"N" != old[index]:
                known, differing = known + 1, differing + (text[index] != old[index])
        if differing > 3 + known // 16:
            return self.unknown(start, end)
        for index in range(size):
            if text[index] == c"N" or old[index] == c"N":
                self.unknown(start + index, start + index + 1)
            elif text[index] != old[index]:
                self.add(start + index, start + index + 1, text + index, 1)
        return 0

    cdef int unknown(self, int64_t start, int64_t end) except -1 nogil:
        """If it is empty, it still parts the bases on its two sides."""
        cdef Edit* last = <Edit*>self.held.data + max(self.count - 1, 0)
        if self.count and last.size == UNKNOWN and last.end >= start:
            last.end = max(last.end, end)
            return 0
        return self.push(Edit(start, end, self.text.size, UNKNOWN))

    cdef int add(self, int64_t start, int64_t end, const uint8_t* text, int64_t size) except -1 nogil:
        cdef Edit edit = Edit(start, end, self.text.size, size)
        cdef const Edit* last
        cdef bint held_up, is_indel
        self.text.reserve(size + 1)
        self.text.extend(text, size)
        while edit.size or edit.start < edit.end:
            last = <Edit*>self.held.data + max(self.count - 1, 0)
            is_indel, end = not edit.size or edit.start == edit.end, edit.end
            held_up = is_indel and self.shift(&edit, last.end if self.count else 0)
            if is_indel and edit.start and (
                (self.count and last.size == UNKNOWN and last.end == edit.start)
                or self.reference[edit.start - 1] == c"N"
            ):
                self.text.size = edit.offset
                return self.unknown(edit.start, end)
            if not self.count or last.size == UNKNOWN or last.end < edit.start:
                return self.push(edit)
            # An indel at the start of a sequence takes the base after it, which must then stay as it is.
            if last.start or (last.size and last.end):
                if not held_up and (is_substitution(last) or is_substitution(&edit)):
                    return self.push(edit)
            memmove(self.text.data + last.offset + last.size, self.text.data + edit.offset, edit.size)
            edit = Edit(last.start, edit.end, last.offset, last.size + edit.size)
            self.count -= 1
            trim(&edit, self.text.data, self.reference)
        return 0

    cdef bint shift(self, Edit* edit, int64_t limit) noexcept nogil:
        """Move an insertion or deletion to the left. Tells whether only `limit` stopped it."""
        cdef const uint8_t* reference = self.reference
        cdef uint8_t* text = self.text.data + edit.offset
        cdef int64_t moved = 0, size = edit.size
        cdef bint held_up = False
        while edit.start - moved > self.floor and reference[edit.start - moved - 1] != c"N":
            if reference[edit.start - moved - 1] != (
                text[size - 1 - moved] if moved < size else reference[edit.end + size - 1 - moved]
            ):
                break
            if edit.start - moved <= limit:
                held_up = True
                break
            moved += 1
        edit.start, edit.end = edit.start - moved, edit.end - moved
        if moved < size:
            memmove(text + moved, text, size - moved)
        memcpy(text, reference + edit.start, min(moved, size))
        return held_up

    cdef inline int push(self, Edit edit) except -1 nogil:
        self.held.size = self.count * sizeof(Edit)
        self.count += 1
        return self.held.extend(&edit, sizeof(Edit))

    cdef int finish(self, int64_t end, int64_t genome, bint weak) except -1 nogil:
        cdef const Edit* edit
        cdef const uint8_t* text
        cdef int64_t index, at, span, carried = self.carried.size, covered = self.covered.size
        cdef int64_t start = self.begun
        for index in range(self.count):
            edit = <Edit*>self.held.data + index
            text, span = self.text.data + edit.offset, edit.end - edit.start
            if edit.size == span <= LONGEST_SPLIT:
                for at in range(edit.start, edit.end):
                    if text[at - edit.start] != self.reference[at]:
                        self.carry(at, at + 1, text + at - edit.start, 1)
                continue
            if edit.size != UNKNOWN:
                self.carry(edit.start, edit.end, text, edit.size)
            if edit.size == UNKNOWN or span > REACH or min(span, edit.size) >= SHORTEST_UNRELATED:
                self.cover(start, edit.start, LACKS)
                start = edit.end
                if edit.size != UNKNOWN:  # What another copy has there cannot stand beside this edit.
                    self.cover(edit.start, edit.end, DISPUTED)
        self.cover(start, end, LACKS)
        self.copies.push(genome)
        self.copies.push(weak)
        self.copies.push(carried)
        self.copies.push(self.carried.size)
        self.copies.push(covered)
        return self.copies.push(self.covered.size)

    cdef int cover(self, int64_t start, int64_t end, int call) except -1 nogil:
        self.covered.push(start - self.floor)
        self.covered.push(end - self.floor)
        return self.covered.push(call)

    cdef int repeat(self, int64_t first, int64_t last, int64_t genome) except -1 nogil:
        """Give another genome the copies that lie in this range of `copies`."""
        cdef int64_t index
        for index in range(first, last):
            self.copies.push(self.copies.data[index] if index % COPY_COLUMNS else genome)
        return 0

    cdef int carry(self, int64_t start, int64_t end, const uint8_t* text, int64_t size) except -1 nogil:
        cdef int64_t index, number
        cdef int64_t key[3]
        cdef uint64_t word = 1
        if not self.low <= start - <int>(start > 0 and (size == 0 or start == end)) < self.high:
            return 0
        if size < 31:
            for index in range(size):
                word = word << 2 | text[index] >> 1 & 3
        else:
            with gil:
                word = ~<uint64_t>self.long_texts.setdefault(text[:size], len(self.long_texts))
        key[0], key[1], key[2] = start, end, word
        number = self.distinct.add(key)
        if 5 * number == self.variants.size:
            self.describe(start, end, text, size)
        return self.carried.push(number)

    cdef int describe(self, int64_t start, int64_t end, const uint8_t* text, int64_t size) except -1 nogil:
        cdef const uint8_t* reference = self.reference
        cdef bint is_indel = not size or start == end
        cdef int64_t stop = end, moved = 0, expected
        # To show that it lacks an indel, a genome must have the whole repeat around it, and a base more.
        while is_indel and stop < min(self.ceiling, start + REACH):
            expected = text[moved] if moved < size else reference[start + moved - size]
            stop, moved = stop + 1, moved + 1
            if reference[stop - 1] != expected:
                break
        if is_indel and start:
            start -= 1
            self.alts.push(reference[start])
            is_indel = False
        self.alts.extend(text, size)
        if is_indel and end < self.ceiling:
            self.alts.push(reference[end])
            end += 1
        self.variants.push(start)
        self.variants.push(end)
        self.variants.push(self.alts.size)
        self.variants.push(start + (LOOSE_END if end - start > REACH else 0))
        return self.variants.push(min(max(stop, end), start + REACH))
