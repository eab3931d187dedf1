cimport cython
from libc.stdint cimport int64_t, uint8_t

from genodb._app.runtime._buffers cimport Bytes, Longs

cdef enum:
    # The columns of a table of alleles. REF and ALT are offsets in its letters.
    START = 0
    END = 1
    REF = 2
    REF_SIZE = 3
    ALT = 4
    ALT_SIZE = 5
    KIND = 6
    SITE = 7
    COLUMNS = 8

cdef enum:
    SPELLED = 0
    DELETION = 1  # <DEL>
    UNCHANGED = 2  # <*> and <NON_REF>
    OTHER = 3  # any other symbol, or a breakend

cdef enum:
    MISSING = -1  # in place of an allele
    MOST_SLOTS = 64
    MOST_ALLELES = 30_000


@cython.final
cdef class Batch:
    cdef readonly int64_t samples
    cdef readonly Longs sequences, starts, missing  # of each site
    cdef readonly Longs alleles
    cdef readonly Bytes letters
    cdef readonly Longs called, written  # each sample's most slots in a genotype that has a call, and in any
    cdef readonly int64_t ploidy  # the most of all
    cdef readonly int64_t first_beyond  # the first site at which a call names no allele, or -1
    cdef Longs calls  # an allele's row above 32 bits of column
    cdef int64_t first_allele, alternatives, ref, ref_size  # of the last site

    cdef int add_site(self, int64_t number, int64_t start, const uint8_t* ref, int64_t size) except -1 nogil
    cdef int add_allele(self, const uint8_t* alt, int64_t size) except -1 nogil
    cdef void set_end(self, int64_t end) noexcept nogil

    cdef inline int add_call(self, int64_t sample, int64_t slot, int64_t allele) except -1 nogil:
        """At the last site. Alleles count as in GT."""
        if allele == MISSING:
            self.missing.data[self.missing.size - 1] = self.missing.data[self.missing.size - 1] + 1
        elif allele > self.alternatives:
            if self.first_beyond < 0:
                self.first_beyond = self.starts.size - 1
        elif allele and slot < MOST_SLOTS:
            self.calls.push((self.first_allele + allele - 1) << 32 | (slot * self.samples + sample))
        return 0

    cdef inline void add_ploidy(self, int64_t sample, int64_t slots, bint has_call) noexcept nogil:
        self.ploidy = max(self.ploidy, slots)
        self.written.data[sample] = max(self.written.data[sample], slots)
        if has_call:
            self.called.data[sample] = max(self.called.data[sample], slots)
