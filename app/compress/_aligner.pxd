cimport cython
from libc.stdint cimport int64_t, uint64_t

from genodb._app.compress._blocks cimport Sources
from genodb._app.runtime._bases cimport LOW_BITS, Bases, differences, first_bases, read_word
from genodb._app.runtime._buffers cimport Longs


cdef struct Match:
    int64_t start  # in the frame
    int64_t address
    int64_t length  # of the exact part; 0 for no match
    int64_t score  # about the bits that it saves


@cython.final
cdef class Aligner:
    cdef Sources sources
    cdef Bases bases
    cdef Longs unknown  # empty, or words like the bases' with the low bit of each masked position set
    cdef int64_t end  # of the sequence being parsed

    cdef int64_t forward(self, int64_t position, int64_t address) noexcept nogil
    cdef int64_t backward(self, int64_t position, int64_t address, int64_t limit) noexcept nogil
    cdef uint64_t promising_turns(self, int64_t position, int64_t address) noexcept nogil
    cdef Match nearby(self, int64_t position, int64_t address) noexcept nogil
    cdef Match spread(self, int64_t position, int64_t address, int64_t earliest) noexcept nogil

    cdef inline uint64_t masked(self, int64_t position) noexcept nogil:
        return read_word(<uint64_t*>self.unknown.data, position) if self.unknown.size else 0

    cdef inline uint64_t compare(self, int64_t position, int64_t address) noexcept nogil:
        """The low bit of each of 32 bases that differs, or that either side lacks."""
        cdef int64_t room = min(self.end - position, self.sources.room(address))
        cdef uint64_t differing
        if room <= 0:
            return LOW_BITS
        differing = differences(read_word(self.bases.words, position), self.sources.read(address))
        return (differing & ~self.masked(position)) | (LOW_BITS ^ first_bases(LOW_BITS, room))
