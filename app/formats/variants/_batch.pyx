"""Records of a VCF as columns, with only the calls that differ from the reference.

    chr1 7 . A C,<DEL> . . END=9 GT 0|2 1|.

is one site, with one missing call, and two rows of alleles. A haplotype is a column, slot * samples + sample,
so the calls are row 1 in column 2, and row 0 in column 1. Phase makes no difference to a haplotype.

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
ALT_COLUMN, KIND_COLUMN, SITE_COLUMN = ALT, KIND, SITE
SPELLED_KIND, DELETION_KIND, OTHER_KIND = SPELLED, DELETION, OTHER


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
    def __init__(self, int64_t samples):
        self.samples, self.first_beyond, self.letters = samples, -1, Bytes()
        self.sequences, self.starts, self.missing = Longs(), Longs(), Longs()
        self.alleles, self.calls, self.called, self.written = Longs(), Longs(), Longs(), Longs()
        self.called.fill(samples, 0)
        self.written.fill(samples, 0)

    cdef int add_site(self, int64_t number, int64_t start, const uint8_t* ref, int64_t size) except -1 nogil:
        """`number` is its sequence's."""
        self.first_allele, self.alternatives = self.alleles.size // COLUMNS, 0
        self.ref, self.ref_size = self.letters.size, size
        self.sequences.push(number)
        self.starts.push(start)
        self.missing.push(0)
        return self.letters.extend(ref, size)

    cdef int add_allele(self, const uint8_t* alt, int64_t size) except -1 nogil:
        self.alleles.reserve(COLUMNS)
        cdef int64_t* row = self.alleles.data + self.alleles.size
        row[SITE], row[START], row[END] = self.starts.size - 1, self.starts.data[self.starts.size - 1], -1
        row[REF], row[REF_SIZE], row[ALT], row[ALT_SIZE] = self.ref, self.ref_size, self.letters.size, size
        row[KIND] = kind_of(alt, size)
        self.alleles.size = self.alleles.size + COLUMNS
        self.alternatives += 1
        return self.letters.extend(alt, size)

    cdef void set_end(self, int64_t end) noexcept nogil:
        """INFO/END of the last site. Its alleles' END is -1 without it."""
        cdef int64_t row
        for row in range(self.first_allele, self.first_allele + self.alternatives):
            self.alleles.data[row * COLUMNS + END] = end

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
        cdef int64_t columns = self.samples * min(self.ploidy, MOST_SLOTS), index, column, row, step, size = 0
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
