"""Turns the places of windows into the nodes of a pack that may hold hits, without visiting any genome.

A window that lies at 100 in the reference is in every node whose block covers 100 to 132. One that lies in
a context is in every node with that context. The rest of the pattern is checked against what the node
knows, once however many genomes pass through it.
"""

cimport cython
from libc.stdint cimport int64_t

from genodb._app.compress._blocks cimport FIRST_REFERENCE, POOL, address_of, slot_of
from genodb._app.runtime._buffers cimport Bytes
from genodb._app.search.exact._probes cimport Places, Probe, Probes
from genodb._app.search.exact._sink cimport IN_RAW, INSIDE, OVERLAP
from genodb._app.store.packs._graph cimport GRID_BITS, MASKED, WINDOW, Context, Graph, Node


@cython.final
cdef class Candidates:
    def __init__(self, Graph graph not None, Probes probes not None, int64_t limit):
        self.graph, self.probes, self.found = graph, probes, Bytes()
        self.limit = limit * sizeof(Candidate)

    def add(self, Places places not None):
        """Take the places in a reference or in the pack's text. False once candidates pass the limit."""
        with nogil:
            self.add_source(places)
        return self.found.size <= self.limit

    cdef int add_source(self, Places places) except -1 nogil:
        cdef int64_t probe, index, position, address
        for probe in range(self.probes.count):
            for index in range(places.offsets[probe], places.offsets[probe + 1]):
                position = places.positions[index]
                address = address_of(places.slot, position)
                if self.found.size > self.limit:
                    return 0
                if places.slot == POOL and position >= self.graph.pool_length:
                    self.add_context(probe, position)
                else:
                    self.add_place(probe, address)
                    self.add_place(probe ^ 1, -address - self.probes.probes[probe].width)
        return 0

    cdef int add_place(self, int64_t probe, int64_t address) except -1 nogil:
        cdef const Node* nodes = self.graph.nodes
        cdef int64_t number = 0, size = self.graph.node_count, half, tile = address >> GRID_BITS << GRID_BITS
        cdef int64_t end = address + self.probes.probes[probe].width
        if not self.probes.probes[probe].active:
            return 0
        while size > 1:
            half = size >> 1
            number += half if nodes[number + half - 1].address < tile else 0
            size -= half
        while number < self.graph.node_count and nodes[number].address <= address:
            if nodes[number].address + nodes[number].length >= end:
                self.consider(probe, number, address - nodes[number].address)
            number += 1
        return 0

    cdef int add_context(self, int64_t probe, int64_t position) except -1 nogil:
        cdef const Context* contexts = self.graph.contexts
        cdef int64_t number = 0, size = self.graph.context_count, half, index, end, node
        if size == 0 or not self.probes.probes[probe].active:
            return 0
        while size > 1:
            half = size >> 1
            number += half if contexts[number + half].start <= position else 0
            size -= half
        cdef Context context = contexts[number]
        position -= context.start
        end = position + self.probes.probes[probe].width
        # A window belongs to the node in which it starts, and one inside the block is found as a place.
        if position < context.left + context.literal and context.left < end:
            if end <= context.left + context.literal + context.tail:
                for index in range(context.first_node, contexts[number + 1].first_node):
                    node = self.graph.context_nodes[index]
                    self.consider(probe, node, self.graph.nodes[node].length - context.left + position)
        return 0

    cdef int consider(self, int64_t probe, int64_t number, int64_t window) except -1 nogil:
        """Keep a node that holds the window `window` bases in, unless it rules the pattern out."""
        cdef Probe pattern = self.probes.probes[probe]
        cdef Node node = self.graph.nodes[number]
        cdef Context context = self.graph.contexts[node.context]
        cdef int64_t offset = window - pattern.anchor, end = offset + pattern.length
        cdef bint masked = (
            context.clean == MASKED or (end > node.span + context.clean and context.clean < context.tail)
        )
        cdef Candidate candidate = Candidate(number, offset, probe, OVERLAP, False)
        masked &= not self.probes.unmasked
        if (
            (end > node.span + context.tail and context.tail < WINDOW - 1)
            or (masked and not self.probes.budget)
        ):
            return 0
        if pattern.length > pattern.width:
            if self.errors(probe, number, offset, node.span + context.tail) > self.probes.budget:
                return 0
        if offset >= 0:
            candidate.certain = not masked and end <= node.span + context.tail
            if end <= node.length:
                candidate.case = INSIDE if slot_of(node.address) >= FIRST_REFERENCE else IN_RAW
            elif offset >= node.length and end <= node.span:
                candidate.case = IN_RAW
        self.visits += self.graph.first_visits[number + 1] - self.graph.first_visits[number]
        return self.found.extend(&candidate, sizeof(Candidate))

    cdef int64_t errors(self, int64_t probe, int64_t number, int64_t offset, int64_t reach) except -1 nogil:
        """Mismatches of a pattern, `offset` bases from a node's start, within the node's first `reach`."""
        cdef Probe pattern = self.probes.probes[probe]
        cdef Node node = self.graph.nodes[number]
        cdef Context context = self.graph.contexts[node.context]
        cdef int64_t low = max(offset, 0), high = min(offset + pattern.length, reach)
        cdef int64_t split = max(low, min(high, node.length)), start = pattern.start - offset
        cdef int64_t after = address_of(POOL, <int64_t>context.start + context.left) - node.length
        return (
            self.probes.errors(self.graph.sources, node.address + low, start + low, split - low)
            + self.probes.errors(self.graph.sources, after + split, start + split, high - split)
        )
