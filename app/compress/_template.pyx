"""A reference's letters, for alleles to be checked against and applied to.

They are its bases, with the lists of a Layout over its whole length. ACgtNNA has lower (2, 4) and the mask
(4, 6, "N"). Its stretch from 0 ends at 2, that from 2 at 4, and that from 4 is empty.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr

from genodb._app.formats.variants._batch cimport COLUMNS, KIND, REF, REF_SIZE, SPELLED, START
from genodb._app.runtime._bases cimport Bases, read_base
from genodb._app.runtime._buffers cimport Longs, count_up_to


cdef inline int bases_of(uint8_t capital) noexcept nogil:
    """The bits 1, 2, 4 and 8 for the A, C, G and T that an IUPAC code allows."""
    cdef const char* codes = b"-ACMGRSVTWYHKDBN"
    cdef const char* found = <const char*>memchr(codes, c"T" if capital == c"U" else capital, 16)
    return found - codes if found else 0


cdef inline bint agrees(uint8_t capital, uint8_t ref) noexcept nogil:
    """REF has only A, C, G, T and N, so callers write an IUPAC code as N, or as one of its bases."""
    if capital == ref:
        return True
    cdef int allowed = bases_of(capital)
    return (allowed & (allowed - 1) if ref == c"N" else allowed & bases_of(ref) if ref in b"ACGT" else 0) != 0


@cython.final
cdef class Template:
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

    cdef Stretch stretch_from(self, int64_t start) noexcept nogil:
        """The longest, which is empty under a mask."""
        cdef int64_t lower = count_up_to(self.lower.data, self.lower.size, start), end = self.bases.length
        cdef int64_t uracil = count_up_to(self.uracil.data, self.uracil.size, start)
        cdef int64_t mask = count_up_to(self.mask_ends.data, self.mask_ends.size, start)
        if lower < self.lower.size:
            end = min(end, self.lower.data[lower])
        if uracil < self.uracil.size:
            end = min(end, self.uracil.data[uracil])
        if mask < self.mask_starts.size:
            end = min(end, self.mask_starts.data[mask])
        return Stretch(start, max(start, end), lower & 1, uracil & 1)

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
                    if not agrees(upper(self.letter(row[START] + offset)), upper(letters[row[REF] + offset])):
                        found.push(number)
                        break
        return found.array()
