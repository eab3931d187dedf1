"""Records of a VCF as columns, with only the calls that differ from the reference.

    chr1 7 . A C,<DEL> . . END=9 GT 0|2 1|.

is one site, with one missing call, and two rows of alleles. A haplotype is a column, slot * samples + sample,
so the calls are row 1 in column 2, and row 0 in column 1. Phase makes no difference to a haplotype.
With `masks`, the site gets a third row, which is UNCALLED, and column 3 carries it.

`by_haplotype` turns the calls on their side: an offset for each column, then each column's rows as steps
from the last. A step of 255 or more opens with a byte of 255 for each 255 of it.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memset

from genodb._app.formats.sequences._letters cimport is_letter
from genodb._app.runtime._buffers cimport Bytes, Longs

import numpy as np

cdef extern from "<strings.h>" nogil:
    int strncasecmp(const char* one, const char* other, size_t size)

cdef enum:
    LONG_STEP = 255

ALLELE_COLUMNS, SLOT_LIMIT = COLUMNS, MOST_SLOTS
START_COLUMN, END_COLUMN, REF_COLUMN, REF_SIZE_COLUMN = START, END, REF, REF_SIZE
ALT_COLUMN, ALT_SIZE_COLUMN, KIND_COLUMN, SITE_COLUMN = ALT, ALT_SIZE, KIND, SITE
SPELLED_KIND, DELETION_KIND, UNCHANGED_KIND, OTHER_KIND = SPELLED, DELETION, UNCHANGED, OTHER


cdef int kind_of(const uint8_t* alt, int64_t size) noexcept nogil:
    cdef const char* text = <const char*>alt
    cdef int64_t letters = 0
    while letters < size and is_letter(alt[letters]):
        letters += 1
    if size and (letters == size or (size == 1 and alt[0] == c"*")):
        return SPELLED
    if size == 5 and strncasecmp(text, "<DEL>", 5) == 0:
        return DELETION
    if (size == 3 and strncasecmp(text, "<*>", 3) == 0) or (
        size == 9 and strncasecmp(text, "<NON_REF>", 9) == 0
    ):
        return UNCHANGED
    return OTHER


@cython.final
cdef class Batch:
    def __init__(self, int64_t samples, bint pass_only=False, bint masks=False):
        self.samples, self.bare, self.pass_only, self.masks = max(samples, 1), not samples, pass_only, masks
        self.first_beyond, self.first_unphased, self.letters = -1, -1, Bytes()
        self.sequences, self.starts, self.ends, self.missing = Longs(), Longs(), Longs(), Longs()
        self.alleles, self.calls = Longs(), Longs()
        self.failed, self.unread, self.untyped = Longs(), Longs(), Longs()
        self.called, self.written, self.fewest, self.fewest_sites, self.marks = [
            Longs(np.full(self.samples, value, np.int64)) for value in (0, 0, MOST_SLOTS, 0, 0)
        ]

    cdef int add_site(self, int64_t number, int64_t start, const uint8_t* ref, int64_t size) except -1 nogil:
        """`number` is its sequence's."""
        self.first_allele, self.first_call = self.alleles.size // COLUMNS, self.calls.size
        self.ref, self.ref_size, self.alternatives, self.end = self.letters.size, size, 0, -1
        self.is_filtered = self.is_masked = False
        self.sequences.push(number)
        self.starts.push(start)
        self.missing.push(0)
        return self.letters.extend(ref, size)

    cdef int add_allele(self, const uint8_t* alt, int64_t size) except -1 nogil:
        self.add_row(kind_of(alt, size), self.letters.size, size)
        self.alternatives += 1
        return self.letters.extend(alt, size)

    cdef int add_row(self, int64_t kind, int64_t alt, int64_t size) except -1 nogil:
        self.alleles.reserve(COLUMNS)
        cdef int64_t* row = self.alleles.data + self.alleles.size
        row[SITE], row[START], row[END] = self.starts.size - 1, self.starts.data[self.starts.size - 1], -1
        row[REF], row[REF_SIZE], row[ALT], row[ALT_SIZE], row[KIND] = self.ref, self.ref_size, alt, size, kind
        self.alleles.size = self.alleles.size + COLUMNS
        return 0

    cdef void set_end(self, int64_t end) noexcept nogil:
        """INFO/END of the last site. Its alleles' END is -1 without it."""
        cdef int64_t row
        self.end = end
        for row in range(self.first_allele, self.first_allele + self.alternatives):
            self.alleles.data[row * COLUMNS + END] = end

    cdef int close_site(self, bint has_genotypes) except -1 nogil:
        cdef int64_t start = self.starts.data[self.starts.size - 1], end = start + self.ref_size, index
        cdef const int64_t* row
        cdef bint changes = False, substitutes = False
        for index in range(self.alternatives):
            row = self.alleles.data + (self.first_allele + index) * COLUMNS
            changes |= row[KIND] != UNCHANGED
            substitutes |= row[KIND] == SPELLED and row[ALT_SIZE] == self.ref_size
        if self.bare:
            self.add_call(0, 0, self.alternatives > 0)
            self.ploidy = 1
        elif changes and not has_genotypes:  # The blocks of freebayes lack GT, and yet are calls.
            self.untyped.push(self.starts.size - 1)
            for index in range(self.samples if self.masks else 0):
                self.mask_sample(index, 0)
        if self.is_filtered or self.is_marked:
            self.sift_calls()
        if not changes and self.end > start:
            end, self.blocks = self.end, self.blocks + 1
        if self.is_masked:  # Of an indel, only the first base, as bcftools has it.
            self.add_row(UNCALLED, self.ref, self.ref_size)
            index = self.alleles.size - COLUMNS + END
            self.alleles.data[index] = end if substitutes or not changes else start + 1
        return self.ends.push(end)

    cdef int sift_calls(self) except -1 nogil:
        """Act on the last site's FILTER, and on its samples' marks."""
        cdef int64_t kept = self.first_call, index, call, sample
        for index in range(self.first_call, self.calls.size):
            call = self.calls.data[index]
            if call >> 32 < self.first_allele + self.alternatives:
                sample = <uint32_t>call % self.samples
                self.marks.data[sample] = self.marks.data[sample] & ~UNREAD
                if self.is_filtered or self.marks.data[sample] & FAILED:
                    self.failed.push(call >> 32)
                    if self.pass_only:
                        continue
            self.calls.data[kept], kept = call, kept + 1
        self.calls.size = kept
        for sample in range(self.samples if self.is_marked else 0):
            if self.marks.data[sample] & UNREAD:
                self.unread.push(self.starts.size - 1)
                if self.masks:
                    self.mask_sample(sample, 0)
            self.marks.data[sample] = 0
        self.is_marked = False
        return 0

    cdef int mask_sample(self, int64_t sample, int64_t first_slot) except -1 nogil:
        cdef int64_t slot
        for slot in range(first_slot, max(2, min(self.called.data[sample], MOST_SLOTS))):
            self.calls.push((self.first_allele + self.alternatives) << 32 | (slot * self.samples + sample))
        self.is_masked = True
        return 0

    def carriers(self):
        """How many haplotypes carry each allele."""
        cdef Longs counts = Longs()
        cdef int64_t index
        with nogil:
            counts.fill(self.alleles.size // COLUMNS, 0)
            for index in range(self.calls.size):
                counts.data[self.calls.data[index] >> 32] = counts.data[self.calls.data[index] >> 32] + 1
        return counts.array()

    def by_haplotype(self, const uint8_t[::1] kept):
        """The calls of the alleles that are `kept`, as `carried` reads them. Only those rows are counted."""
        cdef int64_t columns = self.samples * min(max(self.ploidy, 2 * self.masks), MOST_SLOTS)
        cdef int64_t index, column, row, step, size = 0
        if kept.shape[0] != self.alleles.size // COLUMNS:
            raise ValueError("the marks do not fit the alleles")
        cdef int64_t[::1] rows = np.where(kept, np.cumsum(kept, dtype=np.int64) - 1, -1)
        cdef uint32_t[::1] last = np.zeros(columns, np.uint32), ends = np.zeros(columns + 1, np.uint32)
        with nogil:
            for index in range(self.calls.size):
                row, column = rows[self.calls.data[index] >> 32], <uint32_t>self.calls.data[index]
                if row >= 0:
                    ends[column + 1] += 1 + (<uint32_t>row - last[column]) // LONG_STEP
                    last[column] = row
            for column in range(columns):
                size, ends[column + 1], last[column] = size + ends[column + 1], size, 0
        if size >> 32:
            raise MemoryError()
        cdef uint8_t[::1] steps = np.zeros(size + 4 - size % 4, np.uint8)
        with nogil:
            memset(&steps[0], LONG_STEP, size)
            for index in range(self.calls.size):
                row, column = rows[self.calls.data[index] >> 32], <uint32_t>self.calls.data[index]
                if row >= 0:
                    step, last[column] = row - last[column], row
                    ends[column + 1] += 1 + <uint32_t>step // LONG_STEP
                    steps[ends[column + 1] - 1] = <uint32_t>step % LONG_STEP
        return columns, b"".join([ends, steps])


def carried(const uint8_t[::1] turned, const int64_t[:, ::1] batches, int64_t column):
    """A column's rows. Each of `batches` is its offset in `turned`, its columns and its first row."""
    cdef Longs rows = Longs()
    cdef int64_t batch, offset, columns, row, index, start, end, count
    cdef int64_t* found
    cdef const uint32_t* ends
    if column < 0 or batches.shape[1] != 3:
        raise ValueError("there is no such column")
    with nogil:
        for batch in range(batches.shape[0]):
            offset, columns, row = batches[batch, 0], batches[batch, 1], batches[batch, 2]
            if column >= columns:
                continue
            if offset < 0 or offset % 4 or columns >= (turned.shape[0] - offset) // 4:
                raise ValueError("a batch lies outside its file")
            ends, offset = <const uint32_t*>&turned[offset], offset + 4 * (columns + 1)
            start, end = offset + ends[column], offset + ends[column + 1]
            if not start <= end <= turned.shape[0]:
                raise ValueError("a column lies outside its file")
            rows.reserve(end - start)
            found, count = rows.data, rows.size
            for index in range(start, end):
                row += turned[index]
                found[count] = row
                count += turned[index] != LONG_STEP
            rows.size = count
    return rows.array()
