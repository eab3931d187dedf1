"""Builds a pack's index, a genome at a time. `_graph.pyx` describes the result.

A step ends at the end of a block or of its literal, at the edge of a mask or a sequence, and on the grid,
so a node is masked wholly or not at all.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from genodb._app.compress._blocks cimport RAW, VOID, Blocks, address_of, slot_of
from genodb._app.compress._interner cimport Interner
from genodb._app.compress._junctions cimport LONGEST_LITERAL
from genodb._app.runtime._bases cimport Bases, first_bases
from genodb._app.runtime._buffers cimport Bytes, Longs
from genodb._app.store.packs._graph cimport GRID_BITS, MASKED, SAMPLE_BITS, WINDOW, Context, Node

import numpy as np

cdef enum:
    BATCH = 32  # steps that are looked up together, so that their cache misses overlap


cdef struct Step:
    int64_t context[4]
    int64_t node[2]
    int64_t size  # of the context


cdef inline void pack(uint8_t* data, int width, int64_t index, uint64_t value) noexcept nogil:
    cdef uint64_t word
    index *= width
    memcpy(&word, data + (index >> 3), 8)
    word |= value << (index & 7)
    memcpy(data + (index >> 3), &word, 8)


cdef void* start_of(array):
    cdef uint8_t[::1] view = array.view(np.uint8)
    return &view[0]


@cython.final
cdef class GraphBuilder:
    cdef readonly Bases text
    cdef Interner contexts  # (sizes, three words of bases)
    cdef Interner nodes  # (address, context and length)
    cdef Longs context_starts, samples
    cdef Bytes path  # of uint32_t
    cdef Step waiting[BATCH]
    cdef int64_t waiting_count, length, pool_length
    cdef readonly int64_t step_count

    def __init__(self, Bases pool not None):
        self.text = Bases()
        self.text.extend(pool, 0, pool.length)
        self.pool_length = pool.length
        self.contexts, self.nodes = Interner(4), Interner(2)
        self.context_starts, self.samples, self.path = Longs(), Longs(), Bytes()

    def add(self, Blocks blocks not None, const int64_t[::1] masks, const int64_t[::1] cuts):
        """Add a genome. `masks` has starts and ends in turn; `cuts` has the ends of its sequences."""
        cdef int64_t position = 0, block = 0, mask = 0, cut = 0, length, address, stop, limit, end, edge
        with nogil:
            while position < blocks.end():
                while blocks.starts.data[block + 1] <= position:
                    block += 1
                while mask < masks.shape[0] and masks[mask] <= position:
                    mask += 1
                while cut < cuts.shape[0] and cuts[cut] <= position:
                    cut += 1
                end = min(cuts[cut], blocks.end()) if cut < cuts.shape[0] else blocks.end()
                edge = min(masks[mask], end) if mask < masks.shape[0] else end
                address = blocks.addresses.data[block] + position - blocks.starts.data[block]
                stop = min(blocks.starts.data[block + 1], edge)
                if slot_of(address) == RAW:
                    address, length = address_of(VOID, 0), 0
                    stop = min(stop, position + LONGEST_LITERAL)
                else:
                    limit = position + (((address >> GRID_BITS) + 1) << GRID_BITS) - address
                    stop = min(stop, limit)
                    length = stop - position
                    if blocks.starts.data[block + 1] == stop < edge:
                        if slot_of(blocks.addresses.data[block + 1]) == RAW:
                            stop = min(blocks.starts.data[block + 2], edge, stop + LONGEST_LITERAL)
                self.add_step(
                    blocks, block, position, address, length, stop - position - length,
                    min(end - stop, WINDOW - 1), MASKED if mask & 1 else min(edge - stop, WINDOW - 1),
                )
                position = stop
            self.number_steps()

    cdef int add_step(
        self, Blocks blocks, int64_t block, int64_t position, int64_t address,
        int64_t length, int64_t literal, int64_t tail, int64_t clean,
    ) except -1 nogil:
        cdef Step* step = self.waiting + self.waiting_count
        cdef int64_t left = min(length, WINDOW - 1), word
        step.size = left + literal + tail
        step.node[0], step.node[1] = address, length
        step.context[0] = left | literal << 8 | tail << 16 | clean << 24
        for word in range(3):
            step.context[1 + word] = 0
            if 32 * word < step.size:
                step.context[1 + word] = first_bases(
                    blocks.read(block, position + length - left + 32 * word), step.size - 32 * word
                )
        self.contexts.expect(step.context)
        if self.step_count & ((1 << SAMPLE_BITS) - 1) == 0:
            self.samples.push(self.length)
        self.step_count += 1
        self.length += length + literal
        self.waiting_count += 1
        return self.number_steps() if self.waiting_count == BATCH else 0

    cdef int number_steps(self) except -1 nogil:
        cdef Step* step
        cdef int64_t index, word, context
        cdef uint32_t node
        for index in range(self.waiting_count):
            step = self.waiting + index
            context = self.contexts.add(step.context)
            if context == self.context_starts.size:
                self.context_starts.push(self.text.length)
                for word in range((step.size + 31) // 32):
                    self.text.append_word(step.context[1 + word], min(32, step.size - 32 * word))
            step.node[1] |= context << 16
            self.nodes.expect(step.node)
        for index in range(self.waiting_count):
            node = self.nodes.add(self.waiting[index].node)
            self.path.extend(&node, 4)
        self.waiting_count = 0
        return 0

    def finish(self):
        """The arrays of a `Graph`. Each has a spare item, so that none is empty."""
        if self.step_count >> 32 or self.text.length >> 31:
            raise MemoryError("too many differences for one pack")
        cdef int64_t node_count = self.nodes.count, context_count = self.contexts.count
        cdef int path_width = int(node_count).bit_length(), visit_width = int(self.step_count).bit_length()
        keys = self.nodes.keys.array().reshape(-1, 2)
        order = np.argsort(keys[:, 0], kind="stable")
        keys = keys[order]
        ranks = np.zeros(node_count + 1, np.uint32)
        ranks[order] = np.arange(node_count)
        node_contexts = keys[:, 1] >> 16
        shapes = self.contexts.keys.array()[::4]

        nodes = np.zeros((node_count + 1, sizeof(Node) // 8), np.int64)
        lengths = keys[:, 1] & 0xFFFF
        spans = lengths + (shapes[node_contexts] >> 8 & 255)
        nodes[:node_count, 0], nodes[:node_count, 1] = keys[:, 0], node_contexts | lengths << 32 | spans << 48
        contexts = np.zeros((context_count + 1, sizeof(Context) // 4), np.uint32)
        contexts[:, 0] = np.append(self.context_starts.array(), self.text.length)
        contexts[1:, 1] = np.cumsum(np.bincount(node_contexts, minlength=context_count))
        contexts[:context_count, 2] = shapes
        arrays = {
            "sizes": np.array([
                node_count, context_count, self.step_count, self.length, self.pool_length, self.text.length,
                path_width, visit_width,
            ], np.int64),
            "text": self.text.packed(),
            "nodes": nodes,
            "contexts": contexts,
            "context_nodes": np.append(np.argsort(node_contexts, kind="stable"), 0).astype(np.uint32),
            "samples": np.append(self.samples.array(), self.length),
            "first_visits": np.zeros(node_count + 2, np.uint32),
            "path": np.zeros(self.step_count * path_width // 8 + 8, np.uint8),
            "visits": np.zeros(self.step_count * visit_width // 8 + 8, np.uint8),
        }
        self.invert_path(
            <uint32_t*>start_of(ranks), <uint32_t*>start_of(arrays["first_visits"]),
            <uint8_t*>start_of(arrays["path"]), path_width, <uint8_t*>start_of(arrays["visits"]), visit_width,
        )
        return arrays

    cdef void invert_path(
        self, const uint32_t* ranks, uint32_t* firsts,
        uint8_t* path, int path_width, uint8_t* visits, int visit_width
    ) noexcept:
        """A counting sort of the steps by node."""
        cdef const uint32_t* steps = <uint32_t*>self.path.data
        cdef int64_t step, node
        with nogil:
            for step in range(self.step_count):
                firsts[ranks[steps[step]] + 2] += 1
            for node in range(self.nodes.count):
                firsts[node + 2] += firsts[node + 1]
            for step in range(self.step_count):
                node = ranks[steps[step]]
                pack(path, path_width, step, node)
                pack(visits, visit_width, firsts[node + 1], step)
                firsts[node + 1] += 1
