"""A pack's index: its genomes as one path through shared nodes.

    genome 1   [block a, literal T] [block b]          steps 0 and 1
    genome 2   [block a, literal T] [block c] ...      steps 2, 3, ...

A node is a block, the short literal after it, and its context: the bases on both sides of the block's end.
Nodes are sorted by address. `path` gives each step's node, and `visits` each node's steps. The pack's text
is its pool, then each distinct context once.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t

from genodb._app.compress._blocks cimport POOL, Blocks, Sources, address_of
from genodb._app.runtime._bases cimport Bases
from genodb._app.runtime._buffers cimport Bytes, Longs, count_up_to, damaged
from genodb._app.store.loose._track cimport Track, column_of

import numpy as np


cdef const void* items(array, int64_t size) except NULL:
    """Where an array of at least `size` bytes starts."""
    cdef const uint8_t[::1] view = array.view(np.uint8)
    if not 0 <= size <= view.shape[0] or view.shape[0] == 0:
        damaged("a pack's index has a short section")
    return &view[0]


@cython.final
cdef class Graph:
    def __init__(self, dict arrays not None, references):
        """`arrays` are those of `GraphBuilder.finish`."""
        self.arrays, self.references = arrays, references
        sizes = arrays["sizes"].tolist()
        if len(sizes) != 8 or min(sizes) < 0 or max(sizes[:3]) >> 32 or max(sizes[6:]) > 32:
            damaged("a pack's index has impossible sizes")
        self.node_count, self.context_count, self.step_count, self.length, self.pool_length = sizes[:5]
        self.sources = Sources(references, Bases.view(arrays["text"], sizes[5]))
        self.nodes = <Node*>items(arrays["nodes"], self.node_count * sizeof(Node))
        self.contexts = <Context*>items(arrays["contexts"], (self.context_count + 1) * sizeof(Context))
        self.context_nodes = <uint32_t*>items(arrays["context_nodes"], self.node_count * 4)
        self.first_visits = <uint32_t*>items(arrays["first_visits"], (self.node_count + 1) * 4)
        self.samples = <int64_t*>items(arrays["samples"], ((self.step_count >> SAMPLE_BITS) + 1) * 8)
        self.path = Packed(<uint8_t*>items(arrays["path"], self.step_count * sizes[6] // 8 + 8), sizes[6])
        self.visits = Packed(<uint8_t*>items(arrays["visits"], self.step_count * sizes[7] // 8 + 8), sizes[7])
        with nogil:
            self.check()

    cdef int check(self) except -1 nogil:
        """Once, so that searches can follow nodes and contexts without checks of their own."""
        cdef int64_t index
        cdef bint sound = self.first_visits[self.node_count] <= self.step_count
        cdef Context context
        for index in range(self.context_count):
            context = self.contexts[index]
            sound &= context.first_node <= self.contexts[index + 1].first_node <= self.node_count
            sound &= (
                <int64_t>context.start + context.left + context.literal + context.tail
                <= self.sources.pool.length
            )
        for index in range(self.node_count):
            sound &= self.context_nodes[index] < self.node_count
            sound &= self.first_visits[index] <= self.first_visits[index + 1]
            sound &= self.nodes[index].span > 0 and self.nodes[index].context < self.context_count
            if sound:
                context = self.contexts[self.nodes[index].context]
                sound = self.nodes[index].span == self.nodes[index].length + context.literal
        if not sound:
            damaged("a pack's index is inconsistent")
        return 0

    cdef int64_t start_of(self, int64_t step) except -1 nogil:
        cdef int64_t earlier, position
        self.node_at(step)
        position = self.samples[step >> SAMPLE_BITS] & ((<int64_t>1 << 56) - 1)
        for earlier in range(step >> SAMPLE_BITS << SAMPLE_BITS, step):
            position += self.node_at(earlier).span
        return position

    cdef int64_t find_step(self, int64_t position, int64_t* start) except -1 nogil:
        """The step that holds `position`, whose own first position is written to `start`."""
        cdef int64_t step
        if position >= self.length:
            start[0] = self.length
            return self.step_count
        step = (count_up_to(self.samples, (self.step_count >> SAMPLE_BITS) + 1, position) - 1) << SAMPLE_BITS
        start[0] = self.start_of(step)
        while start[0] + self.node_at(step).span <= position:
            start[0] += self.node_at(step).span
            step += 1
        return step

    cdef int fill(self, int64_t start, int64_t end, Blocks blocks, Longs masks) except -1 nogil:
        """Write the blocks and masks of a range, in positions that count from its start."""
        cdef int64_t origin, step = self.find_step(start, &origin), low, high, split
        cdef const Node* node
        cdef Context context
        while max(origin, start) < end:
            node = self.node_at(step)
            context = self.contexts[node.context]
            low, high = max(start - origin, 0), min(end - origin, node.span)
            split = max(low, min(high, node.length))
            blocks.push(node.address + low, split - low)
            blocks.push(address_of(POOL, context.start + context.left) + split - node.length, high - split)
            if context.clean == MASKED:
                masks.push(origin + low - start)
                masks.push(origin + high - start)
            origin += node.span
            step += 1
        return 0

    @property
    def text(self):
        return self.sources.pool

    def blocks(self, int64_t start, int64_t end):
        cdef Blocks blocks = Blocks(self.references, self.sources.pool)
        cdef Longs masks = Longs()
        with nogil:
            self.fill(start, end, blocks, masks)
        return blocks

    def track(self, int64_t start, int64_t end, cuts):
        cdef Blocks blocks = Blocks(self.references, self.sources.pool)
        cdef Longs masks = Longs()
        with nogil:
            self.fill(start, end, blocks, masks)
        return Track(blocks, masks.array(), cuts)

    def extract(self, const int64_t[:] starts, const int64_t[:] ends):
        cdef Track track = self.track(0, 0, [])
        cdef Bytes letters = Bytes()
        cdef Longs offsets = Longs([0])
        cdef int64_t row
        with nogil:
            for row in range(min(starts.shape[0], ends.shape[0])):
                track.blocks.clear()
                track.masks.fill(0, 0)
                self.fill(starts[row], ends[row], track.blocks, track.masks)
                track.write_letters(0, ends[row] - starts[row], letters)
                offsets.push(letters.size)
        return column_of(letters, offsets)
