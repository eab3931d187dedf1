cimport cython
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

from genodb._app.compress._blocks cimport Blocks, Sources
from genodb._app.runtime._buffers cimport Longs, damaged

cdef enum:
    WINDOW = 32  # any this many bases of a genome lie in one block or one context
    GRID_BITS = 14  # blocks are cut at these multiples of their address, so a place has few nodes to ask
    SAMPLE_BITS = 5  # every 32nd step has its position written down
    MASKED = 255  # in place of `clean`


cdef struct Node:
    int64_t address
    uint32_t context
    uint16_t length  # of the block
    uint16_t span  # of the block and the literal after it


cdef struct Context:
    uint32_t start  # in the pack's text
    uint32_t first_node  # in `context_nodes`
    uint8_t left  # bases from the end of the block
    uint8_t literal
    uint8_t tail  # bases that follow the node; fewer than WINDOW - 1 where the sequence ends
    uint8_t clean  # of the tail, before any mask


cdef struct Packed:
    const uint8_t* data
    int width


cdef inline int64_t unpack(Packed numbers, int64_t index) noexcept nogil:
    cdef uint64_t word
    index *= numbers.width
    memcpy(&word, numbers.data + (index >> 3), 8)
    return (word >> (index & 7)) & ((<uint64_t>1 << numbers.width) - 1)


@cython.final
cdef class Graph:
    cdef object arrays, references
    cdef Sources sources
    cdef const Node* nodes
    cdef const Context* contexts
    cdef const uint32_t* context_nodes
    cdef const uint32_t* first_visits
    cdef const int64_t* samples
    cdef Packed path, visits
    cdef readonly int64_t node_count, context_count, step_count, length, pool_length

    cdef int check(self) except -1 nogil
    cdef int64_t start_of(self, int64_t step) except -1 nogil
    cdef int64_t find_step(self, int64_t position, int64_t* start) except -1 nogil
    cdef int fill(self, int64_t start, int64_t end, Blocks blocks, Longs masks) except -1 nogil

    cdef inline const Node* node_at(self, int64_t step) except NULL nogil:
        cdef int64_t number = unpack(self.path, step) if 0 <= step < self.step_count else self.node_count
        if number >= self.node_count:
            damaged("a pack's index names an unknown node")
        return self.nodes + number
