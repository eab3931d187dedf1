"""Applies a haplotype's alleles to a reference, as bcftools consensus 1.16 does, and gives it as blocks.

    reference  GATTACA      alleles  2 A>C, 3 TTA>T, 4 T>G
    haplotype  GCTCA        pieces   reference 0-1, letter C, reference 2-3, reference 5-7

The last allele starts within the one before, and is skipped. An indel may begin on the last base of an
earlier allele that is no insertion, and then builds on the letter that stands there. An allele takes the
case of the letter that it starts on.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t

from genodb._app.compress._blocks cimport FIRST_REFERENCE, Blocks, address_of
from genodb._app.runtime._bases cimport Bases, read_base
from genodb._app.runtime._buffers cimport Bytes, Longs, count_up_to
from genodb._app.formats.sequences._layout cimport Layout
from genodb._app.formats.sequences._letters cimport is_letter

cdef enum:
    # The columns of a table of alleles. The letters of REF, then of ALT, begin at TEXT.
    START = 0
    END = 1
    TEXT = 2
    REF_SIZE = 3
    ALT_SIZE = 4
    KIND = 5
    COLUMNS = 6

cdef enum:
    SPELLED = 0
    DELETION = 1  # <DEL>
    UNCHANGED = 2  # <*> and <NON_REF>

ALLELE_COLUMNS, SPELLED_KIND, DELETION_KIND, UNCHANGED_KIND = COLUMNS, SPELLED, DELETION, UNCHANGED


cdef inline uint8_t upper(uint8_t letter) noexcept nogil:
    return letter & 0xDF if is_letter(letter) else letter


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


cdef int set_state(Longs flips, int64_t position, bint state) except -1 nogil:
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


cdef int check_row(const int64_t* row, int64_t letters, int64_t length) except -1 nogil:
    if not (
        0 <= row[START] < row[END] <= length
        and 0 <= row[TEXT] <= letters
        and 0 < row[REF_SIZE] <= letters - row[TEXT]
        and 0 < row[ALT_SIZE] <= letters - row[TEXT] - row[REF_SIZE]
        and (row[KIND] != SPELLED or row[END] - row[START] == row[REF_SIZE])
    ):
        with gil:
            raise ValueError("an allele lies outside its reference or its letters")
    return 0


@cython.final
cdef class Template:
    """A reference's letters: its bases, with the lists of a Layout over its whole length."""

    cdef Bases bases
    cdef Longs starts, lower, uracil, mask_starts, mask_ends, mask_letters

    def __init__(self, Bases bases not None, starts, lower, uracil, masks):
        """`starts` are those of its sequences, and the end of the last. `masks` has three columns."""
        self.bases, self.starts, self.lower, self.uracil = bases, Longs(starts), Longs(lower), Longs(uracil)
        self.mask_starts, self.mask_ends, self.mask_letters = [Longs(column.copy()) for column in masks.T]
        if not self.starts.size or self.starts.data[self.starts.size - 1] != bases.length:
            raise ValueError("the sequences do not fit the bases")

    cdef int letter(self, int64_t position) except -1 nogil:
        cdef const char* letters = b"ACGT"
        cdef int64_t mask = count_up_to(self.mask_ends.data, self.mask_ends.size, position)
        self.bases.touch(position, position + 1)
        cdef uint8_t letter = letters[read_base(self.bases.words, position)]
        if mask < self.mask_ends.size and self.mask_starts.data[mask] <= position:
            letter = self.mask_letters.data[mask]
        elif letter == c"T" and count_up_to(self.uracil.data, self.uracil.size, position) & 1:
            letter = c"U"
        return letter | 0x20 if count_up_to(self.lower.data, self.lower.size, position) & 1 else letter

    def mismatches(self, const int64_t[:, ::1] alleles, const uint8_t[::1] letters):
        """The rows whose REF is not what the reference has. That of a symbolic allele counts for nothing."""
        cdef Longs found = Longs()
        cdef int64_t number, offset
        cdef const int64_t* row
        if alleles.shape[1] != COLUMNS:
            raise ValueError("the table has the wrong columns")
        with nogil:
            for number in range(alleles.shape[0]):
                row = &alleles[number, 0]
                check_row(row, letters.shape[0], self.bases.length)
                for offset in range(row[REF_SIZE] if row[KIND] == SPELLED else 0):
                    if upper(self.letter(row[START] + offset)) != upper(letters[row[TEXT] + offset]):
                        found.push(number)
                        break
        return found.array()


@cython.final
cdef class Consensus:
    cdef Template template
    cdef Longs sources  # of each piece: a position of the reference, or ~ an offset in `letters`
    cdef Longs piece_starts  # one more than there are pieces
    cdef Bytes letters
    cdef readonly Longs starts  # of the sequences, and the end of the last
    cdef readonly Longs skipped  # the rows that overlap an earlier one
    cdef readonly int64_t stars  # `*` alleles that overlap nothing, and so are written out
    cdef int64_t done  # positions of the reference that pieces account for
    # The last allele stays open, since the next may build on it.
    cdef Bytes edit
    cdef int64_t edit_start, edit_end
    cdef int64_t settled  # no allele may start before this, but for an indel just one base before
    cdef bint after_insertion

    def __init__(self, Template template not None, const int64_t[:, ::1] alleles, const uint8_t[::1] letters):
        """`alleles` are those that the haplotype carries, by ascending start."""
        cdef int64_t sequence, number = 0, end
        cdef const int64_t* row
        self.template, self.letters, self.edit = template, Bytes(), Bytes()
        self.sources, self.piece_starts, self.starts, self.skipped = Longs(), Longs([0]), Longs([0]), Longs()
        if alleles.shape[1] != COLUMNS:
            raise ValueError("the table has the wrong columns")
        with nogil:
            for sequence in range(template.starts.size - 1):
                end = template.starts.data[sequence + 1]
                while number < alleles.shape[0] and alleles[number, START] < end:
                    row = &alleles[number, 0]
                    check_row(row, letters.shape[0], end)
                    if not self.apply(row, &letters[row[TEXT]]):
                        self.skipped.push(number)
                    number += 1
                self.close_edit()
                self.add_copy(end)
                self.settled = end
                self.starts.push(self.length())

    cdef inline int64_t length(self) noexcept nogil:
        return self.piece_starts.data[self.sources.size]

    cdef int apply(self, const int64_t* row, const uint8_t* ref) except -1 nogil:
        """0 if the allele is skipped."""
        cdef const uint8_t* alt = ref + row[REF_SIZE]
        cdef int64_t start = row[START], size = row[ALT_SIZE]
        cdef bint anchored = row[KIND] == DELETION and row[END] > start + 1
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

    cdef int add_copy(self, int64_t end) except -1 nogil:
        self.add_piece(self.done, end - self.done)
        self.done = end
        return 0

    cdef int add_piece(self, int64_t source, int64_t size) except -1 nogil:
        if size > 0:
            self.piece_starts.push(self.length() + size)
            self.sources.push(source)
        return 0

    def fill(self, Layout layout not None, int64_t start):
        """Give case and masks to a frame that has its length and marks, and return its blocks."""
        cdef Blocks blocks = Blocks([self.template.bases])
        cdef int64_t position = start, end = start + layout.length, piece, source, offset, stop, index
        if not 0 <= start <= end <= self.length():
            raise ValueError("the frame lies outside the haplotype")
        with nogil:
            piece = count_up_to(self.piece_starts.data, self.sources.size, start) - 1
            while position < end:
                source, offset = self.sources.data[piece], position - self.piece_starts.data[piece]
                stop = min(end, self.piece_starts.data[piece + 1])
                if source >= 0:
                    self.copy_reference(source + offset, stop - position, layout, blocks)
                for index in range(stop - position if source < 0 else 0):
                    self.write_letter(self.letters.data[~source + offset + index], layout, blocks)
                position, piece = stop, piece + 1
        return blocks

    cdef int copy_reference(self, int64_t start, int64_t size, Layout layout, Blocks blocks) except -1 nogil:
        cdef int64_t position = blocks.end(), end = start + size, low, high
        cdef int64_t mask = count_up_to(self.template.mask_ends.data, self.template.mask_ends.size, start)
        copy_flips(self.template.lower, start, end, layout.lower, position)
        copy_flips(self.template.uracil, start, end, layout.uracil, position)
        while mask < self.template.mask_ends.size and self.template.mask_starts.data[mask] < end:
            low = max(start, self.template.mask_starts.data[mask]) + position - start
            high = min(end, self.template.mask_ends.data[mask]) + position - start
            add_mask(layout.masks, low, high, self.template.mask_letters.data[mask], is_mark(layout, low))
            mask += 1
        return blocks.push(address_of(FIRST_REFERENCE, start), size)

    cdef int write_letter(self, uint8_t letter, Layout layout, Blocks blocks) except -1 nogil:
        cdef int64_t position = blocks.end()
        cdef uint8_t capital = upper(letter)
        cdef int base = 3 if capital in b"TU" else 2 if capital == c"G" else capital == c"C"
        if is_letter(letter):
            set_state(layout.lower, position, letter != capital)
        if base == 3:
            set_state(layout.uracil, position, capital == c"U")
        if base == 0 and capital != c"A":
            add_mask(layout.masks, position, position + 1, capital, is_mark(layout, position))
        return blocks.push_word(base, 1)


cdef inline bint is_mark(Layout layout, int64_t position) noexcept nogil:
    cdef int64_t count = count_up_to(layout.marks.data, layout.marks.size, position)
    return count > 0 and layout.marks.data[count - 1] == position
