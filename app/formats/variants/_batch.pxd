cimport cython
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcmp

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
    UNCALLED = 4  # no allele of the file: N from START to END

cdef enum:
    # What a sample's other fields say of its call at the last site.
    FAILED = 1  # FT names a filter
    UNREAD = 2  # the depth is 0

cdef enum:
    MISSING = -1  # in place of an allele
    MOST_SLOTS = 64
    MOST_ALLELES = 30_000


@cython.final
cdef class Batch:
    cdef readonly int64_t samples
    cdef bint bare  # The file has no samples. One stands in, which carries each first ALT.
    cdef bint pass_only, masks
    cdef readonly Longs sequences, starts, ends, missing  # of each site
    cdef readonly Longs alleles
    cdef readonly Bytes letters
    cdef readonly Longs called, written  # each sample's most slots in a genotype that has a call, and in any
    cdef readonly Longs fewest, fewest_sites  # its fewest in one that has a call, and the first such site
    cdef readonly int64_t ploidy  # the most of all
    cdef readonly int64_t blocks  # how many sites are a gVCF's blocks
    cdef readonly Longs failed  # the allele's row, for each call that failed a filter
    cdef readonly Longs unread  # the site, for each genotype that is the reference's at a depth of 0
    cdef readonly Longs untyped  # the sites that have an ALT and no GT
    # The first site at which a call names no allele, and the first with alleles that differ and lack phase.
    cdef readonly int64_t first_beyond, first_unphased  # or -1
    cdef Longs calls  # an allele's row above 32 bits of column
    # Of the last site.
    cdef int64_t first_allele, first_call, alternatives, ref, ref_size, end
    cdef bint is_filtered, is_masked, is_marked
    cdef Longs marks  # of each sample

    cdef int add_site(self, int64_t number, int64_t start, const uint8_t* ref, int64_t size) except -1 nogil
    cdef int add_allele(self, const uint8_t* alt, int64_t size) except -1 nogil
    cdef int add_row(self, int64_t kind, int64_t alt, int64_t size) except -1 nogil
    cdef void set_end(self, int64_t end) noexcept nogil
    cdef int close_site(self, bint has_genotypes) except -1 nogil
    cdef int sift_calls(self) except -1 nogil
    cdef int mask_sample(self, int64_t sample, int64_t first_slot) except -1 nogil

    cdef inline void mark(self, int64_t sample, int64_t mark) noexcept nogil:
        """Before the sample's calls."""
        self.marks.data[sample] = self.marks.data[sample] | mark
        self.is_marked = True

    cdef inline int add_call(self, int64_t sample, int64_t slot, int64_t allele) except -1 nogil:
        """At the last site. Alleles count as in GT."""
        if allele == MISSING:
            self.missing.data[self.missing.size - 1] = self.missing.data[self.missing.size - 1] + 1
            self.marks.data[sample] = self.marks.data[sample] & ~UNREAD
            if not self.masks:
                return 0
            allele, self.is_masked = self.alternatives + 1, True
        elif allele > self.alternatives:
            if self.first_beyond < 0:
                self.first_beyond = self.starts.size - 1
            return 0
        if allele and slot < MOST_SLOTS:
            self.calls.push((self.first_allele + allele - 1) << 32 | (slot * self.samples + sample))
        return 0

    cdef inline void note_unphased(self) noexcept nogil:
        if self.first_unphased < 0:
            self.first_unphased = self.starts.size - 1

    cdef inline int close_genotype(self, int64_t sample, int64_t slots, bint has_call) except -1 nogil:
        self.ploidy = max(self.ploidy, slots)
        self.written.data[sample] = max(self.written.data[sample], slots)
        if has_call:
            self.called.data[sample] = max(self.called.data[sample], slots)
            if slots < self.fewest.data[sample]:
                self.fewest.data[sample], self.fewest_sites.data[sample] = slots, self.starts.size - 1
        elif not slots:
            self.add_call(sample, 0, MISSING)
        # Only the whole of its files tell whether the sample has a second haplotype.
        return self.mask_sample(sample, 1) if self.masks and slots < 2 else 0


cdef inline bint is_pass(const uint8_t* text, int64_t size) noexcept nogil:
    """Whether FILTER or FT names no filter."""
    return size == 0 or (size == 1 and text[0] == c".") or (size == 4 and memcmp(text, b"PASS", 4) == 0)
