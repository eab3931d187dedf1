from libc.stdint cimport int64_t

from genodb._app.compress.methods._text cimport Text
from genodb._app.runtime._bases cimport read_base


cdef struct Lookup:
    int64_t start, limit  # what to match: where in the genome, and how much at most
    int64_t plain  # how much of that is A, C, G and T
    int64_t address, length  # the best match so far


cdef class Index:
    cdef Text reference
    cdef int64_t origin  # the address of the reference's first position
    cdef readonly int64_t start, end  # matches that start here are this index's to find
    cdef readonly int64_t size  # in bytes

    cdef int improve(self, Text genome, Lookup* lookup) except -1 nogil

    cdef inline int64_t offer(self, Text genome, Lookup* lookup, int64_t position) noexcept nogil:
        """Take the match at `position` if it is the best so far. Returns its length."""
        cdef int64_t length = genome.common(lookup.start, self.reference, position, lookup.limit)
        if length > lookup.length:
            lookup.address, lookup.length = self.origin + position, length
        return length

    cdef inline bint may_beat(self, Text genome, Lookup* lookup, int64_t position) noexcept nogil:
        """Copies of a repeat start alike, but most fail at the base that would beat the best."""
        cdef int64_t best = lookup.length
        return best >= lookup.plain or (
            position + best < self.reference.bases.length
            and read_base(self.reference.bases.words, position + best)
            == read_base(genome.bases.words, lookup.start + best)
        )
