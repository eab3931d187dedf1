cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from genodb._app.runtime._buffers cimport Bytes
from genodb._app.search.exact._probes cimport Places, Probes
from genodb._app.store.packs._graph cimport Graph


cdef struct Candidate:
    uint32_t node
    int32_t offset  # of the pattern from the node's start; negative where it starts in an earlier node
    int32_t probe
    uint8_t case
    uint8_t certain  # a hit at every visit; otherwise the nodes around each visit decide


@cython.final
cdef class Candidates:
    cdef Graph graph
    cdef Probes probes
    cdef Bytes found  # of Candidate
    cdef int64_t limit
    cdef readonly int64_t visits  # of all candidates: the most hits that there can be

    cdef int add_source(self, Places places) except -1 nogil
    cdef int add_place(self, int64_t probe, int64_t address) except -1 nogil
    cdef int add_context(self, int64_t probe, int64_t position) except -1 nogil
    cdef int consider(self, int64_t probe, int64_t number, int64_t window) except -1 nogil
    cdef int64_t errors(self, int64_t probe, int64_t number, int64_t offset, int64_t reach) except -1 nogil
