"""Applies a haplotype's alleles to a reference, as bcftools consensus 1.16 does, and gives it as blocks.

    reference  GATTACA      alleles  2 A>C, 3 TTA>T, 4 T>G
    haplotype  GCTCA        pieces   reference 0-1, letter C, reference 2-3, reference 5-7

The last allele starts within the one before, and is skipped. An indel may begin on the last base of an
earlier allele that is no insertion, and then builds on the letter that stands there. An allele takes the
case of the letter that it starts on. What is UNCALLED becomes N, but only where no allele has changed it.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t

from genodb._app.compress._blocks cimport FIRST_REFERENCE, Blocks, address_of
from genodb._app.compress._template cimport Stretch, Template, check_row, upper
from genodb._app.formats.sequences._layout cimport Layout
from genodb._app.formats.sequences._letters cimport is_letter
from genodb._app.formats.variants._batch cimport (
    ALT, ALT_SIZE, COLUMNS, DELETION, END, KIND, REF, REF_SIZE, SPELLED, START, UNCALLED, UNCHANGED
)
from genodb._app.runtime._bases cimport prefetch
from genodb._app.runtime._buffers cimport Bytes, Longs, count_up_to

import numpy as np
import xxhash

cdef enum:
    AHEAD = 16  # alleles between fetching a row and using it
    UNKNOWN_BIT = 60  # of a piece's source: the reference there, under N


cdef struct Allele:
    int64_t brief
    const int64_t* row
    const uint8_t* letters  # those of its file
    int64_t letter_count


cdef inline uint8_t in_case_of(uint8_t letter, uint8_t model) noexcept nogil:
    return upper(letter) if upper(model) == model else letter | 0x20


cdef bint is_indel(const uint8_t* ref, int64_t ref_size, const uint8_t* alt, int64_t alt_size) noexcept nogil:
    """Whether one stretch taken out of the longer leaves the shorter."""
    cdef int64_t shorter = min(ref_size, alt_size), head = 0, tail = 0
    while head < shorter and upper(ref[head]) == upper(alt[head]):
        head += 1
    while head + tail < shorter and upper(ref[ref_size - 1 - tail]) == upper(alt[alt_size - 1 - tail]):
        tail += 1
    return ref_size != alt_size and head + tail == shorter


cdef inline int set_state(Longs flips, int64_t position, bint state) except -1 nogil:
    if (flips.size & 1) != state:
        if flips.size and flips.data[flips.size - 1] == position:
            flips.size = flips.size - 1
        else:
            flips.push(position)
    return 0


cdef int copy_flips(Longs source, int64_t start, int64_t end, Longs flips, int64_t position) except -1 nogil:
    cdef int64_t index = count_up_to(source.data, source.size, start)
    set_state(flips, position, index & 1)
    while index < source.size and source.data[index] < end:
        set_state(flips, position + source.data[index] - start, not index & 1)
        index += 1
    return 0


cdef int add_mask(Longs masks, int64_t start, int64_t end, int64_t letter, bint apart) except -1 nogil:
    cdef int64_t last = masks.size - 3
    if not apart and last >= 0 and masks.data[last + 1] == start and masks.data[last + 2] == letter:
        masks.data[last + 1] = end
        return 0
    masks.push(start)
    masks.push(end)
    return masks.push(letter)


def briefs_of(const int64_t[:, ::1] alleles, const uint8_t[::1] letters):
    """Each allele's start, above a byte that is its capital if it puts one letter in place of another.

    Most alleles then need no more, and these fit the processor's cache where their rows would not.
    """
    cdef Longs briefs = Longs()
    cdef int64_t number
    cdef const int64_t* row
    cdef uint8_t ref, alt
    cdef bint single
    if alleles.shape[1] != COLUMNS:
        raise ValueError("the table has the wrong columns")
    with nogil:
        for number in range(alleles.shape[0]):
            row = &alleles[number, 0]
            check_row(row, letters.shape[0], <int64_t>1 << 48)
            ref, alt = upper(letters[row[REF]]), upper(letters[row[ALT]])
            single = row[KIND] == SPELLED and row[REF_SIZE] == row[ALT_SIZE] == 1 and ref != alt
            briefs.push(row[START] << 8 | (alt if single and is_letter(ref) and is_letter(alt) else 0))
    return briefs.array()


cdef int64_t gather(Bytes held, list files) except -1:
    """Fill `held` with the carried alleles, by ascending start, and count them."""
    cdef const int64_t[:, ::1] table
    cdef const uint8_t[::1] letters
    cdef const int64_t[::1] briefs, rows
    cdef int64_t index, row, count = 0, last = 0
    cdef bint ascending = True
    held.reserve(sum([len(one[3]) for one in files]) * sizeof(Allele))
    cdef Allele* alleles = <Allele*>held.data
    for table, briefs, letters, rows in files:
        if table.shape[1] != COLUMNS or table.shape[0] != briefs.shape[0]:
            raise ValueError("the table has the wrong shape")
        with nogil:
            for index in range(rows.shape[0]):
                row = rows[index]
                if not 0 <= row < table.shape[0]:
                    raise ValueError("a row lies outside its table")
                alleles[count] = Allele(briefs[row], &table[row, 0], &letters[0], letters.shape[0])
                ascending &= last <= briefs[row] >> 8
                last, count = briefs[row] >> 8, count + 1
    if not ascending:
        order = np.argsort(np.concatenate([one[taken] >> 8 for _, one, _, taken in files]), kind="stable")
        items = np.asarray(<uint8_t[:count, :sizeof(Allele)]>held.data)
        items[:] = items[order]
    return count


@cython.final
cdef class Consensus:
    cdef Template template
    cdef Longs sources  # of each piece: a position of the reference, or ~ an offset in `letters`
    cdef Longs piece_starts  # one more than there are pieces
    cdef Bytes letters
    cdef readonly Longs starts  # of the sequences, and the end of the last
    cdef readonly Longs skipped  # where the alleles that overlap an earlier one start
    cdef readonly int64_t stars  # `*` alleles that overlap nothing, and so are written out
    cdef int64_t done  # positions of the reference that pieces account for
    # The last allele stays open, since the next may build on it.
    cdef Bytes edit
    cdef int64_t edit_start, edit_end
    cdef int64_t settled  # no allele may start before this, but for an indel just one base before
    cdef bint after_insertion
    cdef Longs uncalled  # starts and ends of ranges, ascending and apart
    cdef int64_t passed  # how many of those numbers lie behind `done`

    def __init__(self, Template template not None, list files not None):
        """Each of `files` is a table of alleles, their briefs and letters, and the rows that are carried.

        REF must be what the reference has. Alleles that start in one place are taken in the order given.
        """
        cdef Bytes held = Bytes()
        cdef int64_t sequence, number = 0, end, count = gather(held, files)
        cdef const Allele* alleles = <const Allele*>held.data
        cdef const Allele* later
        cdef Stretch plain = Stretch(0, 0, False, False)
        self.template, self.letters, self.edit, self.uncalled = template, Bytes(), Bytes(), Longs()
        self.sources, self.piece_starts, self.starts, self.skipped = Longs(), Longs([0]), Longs([0]), Longs()
        with nogil:
            self.sources.reserve(2 * count + 1)
            self.piece_starts.reserve(2 * count + 1)
            for sequence in range(template.starts.size - 1):
                end = template.starts.data[sequence + 1]
                while number < count and alleles[number].brief >> 8 < end:
                    later = alleles + min(number + AHEAD, count - 1)
                    prefetch(later.row if not later.brief & 255 else <const int64_t*>later)
                    if number + 1 == count or not self.substitute(alleles + number, &plain):
                        check_row(alleles[number].row, alleles[number].letter_count, end)
                        if not self.apply(alleles[number]):
                            self.skipped.push(alleles[number].row[START])
                    number += 1
                self.close_edit()
                self.add_copy(end)
                self.settled = end
                self.starts.push(self.length())

    def fingerprint(self):
        """XXH3-128 of the pieces. On one template, equal fingerprints mean equal texts."""
        cdef Longs numbers
        digest = xxhash.xxh3_128(np.array([self.sources.size, self.starts.size]))
        for numbers in (self.sources, self.piece_starts, self.starts):
            if numbers.size:
                digest.update(<int64_t[:numbers.size]>numbers.data)
        digest.update(bytes(self.letters))
        return digest.digest()

    cdef inline int64_t length(self) noexcept nogil:
        return self.piece_starts.data[self.sources.size]

    cdef inline int substitute(self, const Allele* allele, Stretch* plain) except -1 nogil:
        """Apply one letter in place of another, if it touches neither neighbour. It needs no reference."""
        cdef int64_t start = allele.brief >> 8
        cdef uint8_t alt = allele.brief & 255
        if not alt or start < self.settled or allele[1].brief >> 8 == start:
            return 0
        if self.edit.size:
            self.close_edit()
        if start >= plain.end:
            plain[0] = self.template.stretch_from(start)
        self.add_copy(start)
        self.add_piece(~self.letters.size, 1)
        self.letters.push(alt | 0x20 if plain.lower else alt)
        self.done = self.settled = start + 1
        self.after_insertion = False
        return 1

    cdef int apply(self, Allele allele) except -1 nogil:
        """0 if the allele is skipped."""
        cdef const int64_t* row = allele.row
        cdef const uint8_t* ref = allele.letters + row[REF]
        cdef const uint8_t* alt = allele.letters + row[ALT]
        cdef int64_t start = row[START], size = row[ALT_SIZE]
        cdef bint anchored = row[KIND] == DELETION and row[END] > start + 1
        if row[KIND] == UNCALLED:
            return self.add_uncalled(start, row[END])
        if row[KIND] == SPELLED:
            anchored = ref[0] == alt[0] and is_indel(ref, row[REF_SIZE], alt, size)
        if start < self.settled and (start < self.settled - 1 or not anchored or self.after_insertion):
            return 0
        self.settled = row[END]
        if row[KIND] == UNCHANGED:
            return 1
        if not self.edit.size or start >= self.edit_end:
            self.close_edit()
            self.edit_start = start
            self.edit.push(self.template.letter(start))
        self.edit_end = row[END]
        self.after_insertion = row[KIND] == SPELLED and size > row[REF_SIZE]
        if row[KIND] == SPELLED:
            self.stars += alt[0] == c"*"
            self.spell(ref[0], alt, size, anchored)
        return 1

    cdef int add_uncalled(self, int64_t start, int64_t end) except -1 nogil:
        cdef int64_t last = self.uncalled.size - 1
        if last > self.passed and start <= self.uncalled.data[last]:
            self.uncalled.data[last] = max(end, self.uncalled.data[last])
        else:
            self.uncalled.push(start)
            self.uncalled.push(end)
        return 1

    cdef int spell(self, uint8_t first, const uint8_t* alt, int64_t size, bint anchored) except -1 nogil:
        """Write an allele over the open edit's last letter, which stays if the allele only repeats REF."""
        cdef uint8_t model = self.edit.data[self.edit.size - 1]
        cdef int64_t index
        if not (first == in_case_of(alt[0], model) if self.after_insertion else anchored):
            self.edit.data[self.edit.size - 1] = in_case_of(alt[0], model)
        for index in range(1, size):
            self.edit.push(in_case_of(alt[index], model))
        return 0

    cdef int close_edit(self) except -1 nogil:
        """Letters at either end that the reference has anyway are left to its blocks."""
        cdef int64_t first = 0, last = self.edit.size, start = self.edit_start, end = self.edit_end
        if not last:
            return 0
        while first < last and start < end and self.edit.data[first] == self.template.letter(start):
            first, start = first + 1, start + 1
        while first < last and start < end and self.edit.data[last - 1] == self.template.letter(end - 1):
            last, end = last - 1, end - 1
        self.add_copy(start)
        self.add_piece(~self.letters.size, last - first)
        self.letters.extend(self.edit.data + first, last - first)
        self.done, self.edit.size = end, 0
        return 0

    cdef int add_unknown(self, int64_t end) except -1 nogil:
        """Add pieces as far as the last range before `end` that is uncalled."""
        cdef int64_t low, high
        while self.passed < self.uncalled.size and self.uncalled.data[self.passed] < end:
            low = max(self.done, self.uncalled.data[self.passed])
            high = min(end, self.uncalled.data[self.passed + 1])
            if low < high:
                self.add_piece(self.done, low - self.done)
                self.add_piece(<int64_t>1 << UNKNOWN_BIT | low, high - low)
                self.done = high
            if self.uncalled.data[self.passed + 1] > end:
                break
            self.passed += 2
        return 0

    cdef inline int add_copy(self, int64_t end) except -1 nogil:
        if self.passed < self.uncalled.size:
            self.add_unknown(end)
        self.add_piece(self.done, end - self.done)
        self.done = end
        return 0

    cdef inline int add_piece(self, int64_t source, int64_t size) except -1 nogil:
        if size > 0:
            self.piece_starts.push(self.length() + size)
            self.sources.push(source)
        return 0

    def fill(self, Layout layout not None, int64_t start, Blocks blocks not None):
        """Give case and masks to a frame that has its length and marks, and add its blocks to `blocks`."""
        cdef const uint8_t* letters = self.letters.data
        cdef int64_t position = 0, piece, source, offset, size, index
        cdef Stretch plain = Stretch(0, 0, False, False)
        if not 0 <= start <= start + layout.length <= self.length():
            raise ValueError("the frame lies outside the haplotype")
        with nogil:
            piece = count_up_to(self.piece_starts.data, self.sources.size, start) - 1
            while position < layout.length:
                source, offset = self.sources.data[piece], start + position - self.piece_starts.data[piece]
                size = min(layout.length, self.piece_starts.data[piece + 1] - start) - position
                if source >> UNKNOWN_BIT == 1:
                    offset += source ^ <int64_t>1 << UNKNOWN_BIT
                    self.hide_reference(offset, size, position, layout, blocks)
                elif source >= 0:
                    self.copy_reference(source + offset, size, position, layout, blocks, &plain)
                for index in range(size if source < 0 else 0):
                    write_letter(letters[~source + offset + index], position + index, layout, blocks)
                position, piece = position + size, piece + 1

    cdef int hide_reference(
        self, int64_t start, int64_t size, int64_t position, Layout layout, Blocks blocks
    ) except -1 nogil:
        copy_flips(self.template.lower, start, start + size, layout.lower, position)
        add_mask(layout.masks, position, position + size, c"N", is_mark(layout, position))
        return blocks.push(address_of(FIRST_REFERENCE, start), size)

    cdef inline int copy_reference(
        self, int64_t start, int64_t size, int64_t position, Layout layout, Blocks blocks, Stretch* plain
    ) except -1 nogil:
        cdef int64_t end = start + size, low, high, mask
        if start >= plain.end:
            plain[0] = self.template.stretch_from(start)
        if end <= plain.end:
            set_state(layout.lower, position, plain.lower)
            set_state(layout.uracil, position, plain.uracil)
            return blocks.push(address_of(FIRST_REFERENCE, start), size)
        mask = count_up_to(self.template.mask_ends.data, self.template.mask_ends.size, start)
        copy_flips(self.template.lower, start, end, layout.lower, position)
        copy_flips(self.template.uracil, start, end, layout.uracil, position)
        while mask < self.template.mask_ends.size and self.template.mask_starts.data[mask] < end:
            low = max(start, self.template.mask_starts.data[mask]) + position - start
            high = min(end, self.template.mask_ends.data[mask]) + position - start
            add_mask(layout.masks, low, high, self.template.mask_letters.data[mask], is_mark(layout, low))
            mask += 1
        return blocks.push(address_of(FIRST_REFERENCE, start), size)


cdef inline int write_letter(uint8_t letter, int64_t position, Layout layout, Blocks blocks) except -1 nogil:
    cdef uint8_t capital = upper(letter)
    cdef int base = 3 * (capital >> 1 == c"T" >> 1) + 2 * (capital == c"G") + (capital == c"C")
    if is_letter(letter):
        set_state(layout.lower, position, letter != capital)
    if (layout.uracil.size & 1 or capital == c"U") and base == 3:
        set_state(layout.uracil, position, capital == c"U")
    if base + (capital == c"A") == 0:
        add_mask(layout.masks, position, position + 1, capital, is_mark(layout, position))
    return blocks.push_word(base, 1)


cdef inline bint is_mark(Layout layout, int64_t position) noexcept nogil:
    cdef int64_t count = count_up_to(layout.marks.data, layout.marks.size, position)
    return count > 0 and layout.marks.data[count - 1] == position
