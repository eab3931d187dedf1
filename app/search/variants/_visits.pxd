cimport cython
from libc.stdint cimport int64_t

from genodb._app.compress._interner cimport Interner
from genodb._app.store.packs._tiles cimport Tile, Tiles, Visit

cdef enum:
    CURSORS = 64


cdef struct Cursor:
    int64_t number, row
    Tile tile


@cython.final
cdef class Paths:
    cdef Tiles tiles
    cdef Interner distinct
    cdef Cursor cursors[CURSORS]

    cdef int64_t number(self, int64_t start, int64_t end, int64_t guess, int64_t reach) except -1 nogil
    cdef int find(self, int64_t member, int64_t position, int64_t guess, Visit* visit) except -1 nogil
