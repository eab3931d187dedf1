"""From a pack's candidate nodes to the genomes that visit them.

A node with the visits 3, 900 and 1800, searched in the steps 0 to 1000, gives two hits, found by binary
search. So counting them costs the same however many there are, and unselected genomes cost nothing.
"""

cimport cython
from libc.stdint cimport int64_t

from genodb._app.runtime._buffers cimport count_up_to
from genodb._app.search.exact._candidates cimport Candidate, Candidates
from genodb._app.search.exact._sink cimport Sink
from genodb._app.store.packs._graph cimport MASKED, Graph, Node, Packed, unpack

cdef enum:
    MEMORY = 512  # comparisons of a node with a pattern that are remembered


cdef struct Comparison:
    int64_t node_and_probe  # plus one, so that 0 is none
    int64_t offset, errors


cdef inline int64_t first_from(Packed visits, int64_t low, int64_t high, int64_t step) noexcept nogil:
    """The first of the visits `low` to `high` that is not before `step`."""
    cdef int64_t middle
    if low == high or unpack(visits, low) >= step:
        return low
    if unpack(visits, high - 1) < step:
        return high
    while low < high:
        middle = (low + high) >> 1
        if unpack(visits, middle) < step:
            low = middle + 1
        else:
            high = middle
    return low


@cython.final
cdef class FanOut:
    cdef Candidates candidates
    cdef Graph graph
    cdef Sink sink
    cdef const int64_t[::1] first_steps, end_steps, starts, shifts, member_steps
    cdef int64_t[::1] tallies
    cdef bint tallying
    cdef int64_t start, end
    cdef Comparison comparisons[MEMORY]

    def __init__(self, Candidates candidates not None, const int64_t[:, ::1] runs, Sink sink not None):
        """A run is selected members that adjoin in both the pack and the scope.

        The rows of `runs` are: first step, end step, start in the scope, and that less the start in the pack.
        """
        if runs.shape[0] != 4:
            raise ValueError("runs have four rows")
        self.candidates, self.graph, self.sink = candidates, candidates.graph, sink
        self.first_steps, self.end_steps, self.starts, self.shifts = runs[0], runs[1], runs[2], runs[3]

    def count(self, const int64_t[::1] member_steps=None, int64_t[::1] tallies=None):
        """Count all hits in the sink and, if given, each member's in `tallies`."""
        self.tallying = tallies is not None
        if self.tallying and (member_steps is None or tallies.shape[0] != member_steps.shape[0]):
            raise ValueError("each member, and the end, needs a tally")
        self.member_steps, self.tallies = member_steps, tallies
        with nogil:
            self.visit_all(0, self.starts.shape[0], 0, self.graph.step_count)

    def find(self, int64_t start, int64_t end):
        """List the hits that start from `start` to `end` of the scope."""
        cdef int64_t first, last, low, high, origin
        self.start, self.end = start, end
        with nogil:
            first = max(0, count_up_to(&self.starts[0], self.starts.shape[0], start) - 1)
            last = count_up_to(&self.starts[0], self.starts.shape[0], end - 1)
            if first < last:
                low = self.graph.find_step(max(0, start - self.shifts[first]), &origin)
                high = self.graph.find_step(
                    end + self.candidates.probes.longest - self.shifts[last - 1], &origin
                )
                self.visit_all(first, last, min(low, self.end_steps[first]), high + 1)

    cdef int visit_all(self, int64_t first_run, int64_t end_run, int64_t low, int64_t high) except -1 nogil:
        cdef const Candidate* candidates = <Candidate*>self.candidates.found.data
        cdef Packed visits = self.graph.visits
        cdef int64_t index, run, first, last, stop
        for index in range(self.candidates.found.size // <int64_t>sizeof(Candidate)):
            first = self.graph.first_visits[candidates[index].node]
            last = self.graph.first_visits[candidates[index].node + 1]
            last = first_from(visits, first, last, high)
            run = first_run
            while run < end_run and first < last:
                first = first_from(visits, first, last, max(low, self.first_steps[run]))
                stop = first_from(visits, first, last, self.end_steps[run])
                if first < stop:
                    self.visit(candidates[index], first, stop, self.shifts[run])
                first = stop
                run += 1
                if first < last:
                    run += count_up_to(&self.end_steps[run], end_run - run, unpack(visits, first))
            if self.sink.is_full():
                break
        return 0

    cdef int visit(self, Candidate candidate, int64_t first, int64_t last, int64_t shift) except -1 nogil:
        cdef int64_t index, step, position
        if candidate.certain and self.sink.room < 0 and not self.tallying:
            self.sink.count(candidate.case, last - first)
            return 0
        for index in range(first, last):
            step = unpack(self.graph.visits, index)
            if not candidate.certain and not self.is_hit(candidate, step):
                continue
            if self.sink.room < 0:
                self.sink.count(candidate.case, 1)
                if self.tallying:
                    self.tallies[
                        max(1, count_up_to(&self.member_steps[0], self.member_steps.shape[0], step)) - 1
                    ] += 1
                continue
            position = self.graph.start_of(step) + candidate.offset + shift
            if self.start <= position < self.end:
                self.sink.add(
                    self.candidates.probes.probes[
                        candidate.probe
                    ].query, position, candidate.probe & 1, candidate.case
                )
                if self.sink.is_full():
                    break
        return 0

    cdef int is_hit(self, Candidate candidate, int64_t step) except -1 nogil:
        """Check the pattern along one genome's path, right from `step` and then left."""
        cdef int64_t length = self.candidates.probes.probes[candidate.probe].length
        cdef int64_t room = self.candidates.probes.budget, offset = candidate.offset, here = step
        cdef const Node* node
        while room >= 0 and offset + length > 0:
            node = self.graph.node_at(here)
            room -= self.errors(candidate.probe, node, offset, length)
            offset -= node.span
            if offset + length > 0 and self.graph.contexts[node.context].tail == 0:
                return False
            here += 1
        offset = candidate.offset
        while room >= 0 and offset < 0:
            step -= 1
            if step < 0:
                return False
            node = self.graph.node_at(step)
            if self.graph.contexts[node.context].tail == 0:
                return False
            offset += node.span
            room -= self.errors(candidate.probe, node, offset, length)
        return room >= 0

    cdef int64_t errors(
        self, int64_t probe, const Node* node, int64_t offset, int64_t length
    ) except -1 nogil:
        """Genomes with the same local haplotype meet the same nodes, so each is compared once."""
        cdef int64_t number = node - self.graph.nodes
        cdef int64_t overlap = min(offset + length, node.span) - max(offset, 0)
        cdef Comparison* known = self.comparisons + ((number * 31 + offset) & (MEMORY - 1))
        if self.graph.contexts[node.context].clean == MASKED:
            return overlap
        if known.node_and_probe != (number << 24 | probe) + 1 or known.offset != offset:
            known[0] = Comparison(
                (number << 24 | probe) + 1, offset, self.candidates.errors(probe, number, offset, node.span)
            )
            self.sink.decompressed = self.sink.decompressed + overlap
        return known.errors
