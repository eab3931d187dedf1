cimport cython
from libc.stdint cimport int64_t

from genodb._app.compress._blocks cimport SLOTS
from genodb._app.runtime._bases cimport Bases, read_base
from genodb._app.runtime._buffers cimport Longs, count_up_to


@cython.final
cdef class Text:
    cdef readonly Bases bases
    cdef readonly bint by_letter
    cdef int64_t segments
    cdef Longs bounds  # where each segment starts, and where the last ends
    cdef Longs letters  # of each segment; 0 for bases
    cdef Longs opens  # whether a sequence starts at each bound

    cdef int64_t common(self, int64_t start, Text other, int64_t there, int64_t limit) noexcept nogil
    cdef int64_t common_before(self, int64_t end, Text other, int64_t there, int64_t limit) noexcept nogil

    cdef inline int64_t segment_at(self, int64_t position) noexcept nogil:
        return count_up_to(self.bounds.data, self.segments, position) - 1

    cdef inline int64_t plain_length(self, int64_t position) noexcept nogil:
        """How many bases follow before another letter or sequence."""
        cdef int64_t segment = self.segment_at(position)
        return 0 if self.letters.data[segment] else self.bounds.data[segment + 1] - position

    cdef inline int64_t letter(self, int64_t position) noexcept nogil:
        """0 to 3, or the character of any other letter."""
        return self.letters.data[self.segment_at(position)] or read_base(self.bases.words, position)

    cdef inline bint closes(self, int64_t position) noexcept nogil:
        """Whether this is a sequence's last position."""
        cdef int64_t following = self.segment_at(position) + 1
        return self.bounds.data[following] == position + 1 and self.opens.data[following]


@cython.final
cdef class References:
    cdef readonly list texts
    cdef void* slots[SLOTS]

    cdef int64_t common(self, Text genome, int64_t start, int64_t address, int64_t limit) noexcept nogil
