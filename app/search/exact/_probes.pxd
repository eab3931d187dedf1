cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from genodb._app.compress._blocks cimport Sources
from genodb._app.runtime._bases cimport LOW_BITS, Bases, count_ones, first_bases, read_word
from genodb._app.runtime._buffers cimport Longs


cdef struct Probe:
    int64_t query
    int64_t start, length  # of the pattern in `sets`
    int64_t anchor, width  # of the window in the pattern
    int64_t active  # 0 for a strand that was not asked for


cdef inline uint64_t allowed(uint64_t text, uint64_t a_or_c, uint64_t g_or_t) noexcept nogil:
    """The low bit of each base of `text` that is in its set. Each plane holds two bits of every set."""
    cdef uint64_t high = ((text >> 1) & LOW_BITS) * 3
    cdef uint64_t plane = (a_or_c & ~high) | (g_or_t & high)
    return ((plane >> 1) & text | plane & ~text) & LOW_BITS


@cython.final
cdef class Probes:
    cdef const uint8_t[::1] sets
    cdef Bases a_or_c, g_or_t
    cdef Bases fixed  # the low bit of each set that allows no mismatch
    cdef Longs table
    cdef Probe* probes
    cdef int64_t count, longest
    cdef int budget  # mismatches in a pattern
    cdef int window_budget
    cdef public bint unmasked  # whole, exact windows also match whichever bases lie under masks

    cdef uint64_t starts(
        self, const Probe* probe, uint64_t text, uint64_t more, uint64_t wanted
    ) noexcept nogil
    cdef int64_t errors(
        self, Sources sources, int64_t address, int64_t start, int64_t count
    ) except -1 nogil

    cdef inline int word_errors(self, uint64_t text, int64_t start, int64_t count) noexcept nogil:
        """Mismatches between up to 32 bases and the sets from `start`. A fixed one passes the budget."""
        text = allowed(text, read_word(self.a_or_c.words, start), read_word(self.g_or_t.words, start))
        text = first_bases(text ^ LOW_BITS, count)
        return self.budget + 1 if text & read_word(self.fixed.words, start) else count_ones(text)


@cython.final
cdef class Places:
    cdef const int64_t[::1] offsets, positions
    cdef readonly int slot
