cimport cython
from libc.stdint cimport int64_t, uint8_t

from genodb._app.compress._blocks cimport Blocks, Sources
from genodb._app.compress._steps cimport Reader, Steps
from genodb._app.runtime._buffers cimport Longs
from genodb._app.runtime._guard cimport Guard
from genodb._app.store.loose._track cimport Track
from genodb._app.store.packs._columns cimport Column

cdef enum:
    COVER_BITS = 12  # what a tile copies is listed in stretches that cross no multiple of this


cdef struct Tile:
    int64_t origin, visits, haplotypes
    Column members, choices, positions  # for each visit; a choice is a haplotype above a strand
    Column offsets  # of each haplotype in `spelled`
    Reader spelled


cdef struct Haplotype:
    int64_t length  # with its flanks
    int64_t head, tail  # the flanks, which are shorter than FLANK only where a sequence ends
    int64_t mask_count
    Reader masks
    Steps steps


cdef struct Visit:
    int64_t tile
    int64_t start, end  # in the pack
    bint reverse
    Haplotype haplotype


cdef int parse_tile(Reader reader, Tile* tile) except -1 nogil
cdef int parse_haplotype(const Tile* tile, int64_t number, Haplotype* haplotype) except -1 nogil
cdef int is_masked(const Haplotype* haplotype, int64_t start, int64_t end) except -1 nogil
cdef int expand(const Haplotype* haplotype, Track target) except -1 nogil
cdef int64_t visits_up_to(const Tile* tile, int64_t member, int64_t position) noexcept nogil


@cython.final
cdef class Listed:
    cdef object section
    cdef Guard guard
    cdef Column column
    cdef int64_t size

    cpdef int64_t get(self, int64_t row) except -1 nogil
    cdef int64_t rows_up_to(self, int64_t value) except -1 nogil


@cython.final
cdef class Tiles:
    cdef object references, open_piece
    cdef list opened
    cdef Longs pieces  # pointers to those opened, or 0
    cdef Longs first_tiles, member_starts, sequence_starts
    cdef Sources sources
    cdef Listed run_starts, run_tiles, cover_starts, cover_lengths, cover_tiles, text_starts
    cdef readonly int64_t count

    cpdef Track new_track(self)
    cdef int open(self, int64_t number, Tile* tile) except -1 nogil
    cdef int last_visit(self, int64_t number, int64_t member, int64_t position, Visit* visit) except -1 nogil
    cdef int find_visit(self, int64_t position, int64_t guess, Visit* visit) except -1 nogil
    cdef int64_t fill(
        self, int64_t start, int64_t end, int64_t guess, Track target, Blocks spare
    ) except -1 nogil
    cdef int covering(self, int64_t address, int64_t length, Longs found) except -1 nogil
