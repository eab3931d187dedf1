"""Reads the genotypes of VCF lines.

The columns `0|1:35`, `.` and `2/./1` give, with three slots, (0, 1, -2), (-1, -2, -2) and (2, -1, 1):
-1 is a missing call, and -2 a slot past the sample's ploidy. Phase makes no difference to a haplotype.
"""

from libc.stdint cimport int16_t, int64_t, uint8_t

cdef enum:
    MISSING = -1
    MOST_ALLELES = 30_000


cdef inline bint is_digit(uint8_t byte) noexcept nogil:
    return <uint8_t>(byte - c"0") < 10


cdef int64_t read_line(const uint8_t* at, const uint8_t* end, int field, int16_t[:, :] row) noexcept nogil:
    """The byte at `end` is the zero that closes a Python string, which stops each loop."""
    cdef int64_t sample, slot, allele, ploidy = 0, skipped
    for sample in range(row.shape[0]):
        skipped = slot = 0
        while skipped < field and at < end and at[0] != c"\t":
            skipped += at[0] == c":"
            at += 1
        at += at[0] in b"|/"  # VCF 4.4 may give the first allele's phase.
        while skipped == field:
            if at[0] == c".":
                allele, at = MISSING, at + 1
            elif not is_digit(at[0]):
                return -1
            else:
                allele = 0
                while is_digit(at[0]) and allele < MOST_ALLELES:
                    allele, at = 10 * allele + at[0] - c"0", at + 1
            if allele >= MOST_ALLELES:
                return -1
            if slot < row.shape[1]:
                row[sample, slot] = allele
            slot += 1
            if at[0] not in b"|/":
                break
            at += 1
        ploidy = max(ploidy, slot)
        if at[0] == c":":
            while at < end and at[0] != c"\t":
                at += 1
        if (at[0] != c"\t") if sample + 1 < row.shape[0] else (at != end):
            return -1
        at += 1
    return ploidy


def read_genotypes(list lines not None, const int64_t[::1] fields, int16_t[:, :, :] genotypes):
    """Fill a table by line, sample and slot from each line's sample columns, whose GT is at `fields`.

    A field below 0 means that the line has no GT. Returns the first malformed line or -1, and the most
    slots that a genotype needs, which may be more than the table has.
    """
    cdef int64_t number, ploidy = 0, needed
    cdef bytes line
    cdef const uint8_t* text
    if not len(lines) == fields.shape[0] == genotypes.shape[0]:
        raise ValueError("the lines do not fit the table")
    for number in range(fields.shape[0]):
        if fields[number] >= 0:
            line = lines[number]
            text = line
            needed = read_line(text, text + len(line), fields[number], genotypes[number])
            if needed < 0:
                return number, ploidy
            ploidy = max(ploidy, needed)
    return -1, ploidy
