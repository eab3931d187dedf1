"""Counts a query too common to locate, such as A: once in each node, then along each genome's path."""

from libc.stdint cimport int64_t, uint64_t

from genodb._app.compress._blocks cimport POOL, Sources, address_of
from genodb._app.runtime._bases cimport LOW_BITS, count_ones, first_bases
from genodb._app.runtime._buffers cimport Longs
from genodb._app.search.exact._probes cimport Probe, Probes
from genodb._app.store.packs._graph cimport MASKED, Context, Graph, Node


cdef int64_t count_in(
    Probes probes, const Probe* probe, Sources sources, int64_t address, int64_t length, int64_t starts
) except -1 nogil:
    """Windows within `length` bases of a source that start in the first `starts`."""
    cdef int64_t done = 0, count = 0
    cdef uint64_t more
    starts = min(starts, length - probe.width + 1)
    if starts > 0:
        sources.touch(address, length)
    while done < starts:
        more = sources.read(address + done + 32) if done + 32 < length else 0
        count += count_ones(
            probes.starts(probe, sources.read(address + done), more, first_bases(LOW_BITS, starts - done))
        )
        done += 32
    return count


def count_nodes(Graph graph not None, Probes probes not None, int64_t first, int64_t end):
    """The hits that start in each of the nodes `first` to `end`. Probes must be exact, and windows whole."""
    cdef Longs counts = Longs()
    cdef int64_t number, index, count, skipped
    cdef const Probe* probe
    cdef Node node
    cdef Context context
    with nogil:
        for number in range(max(first, 0), min(end, graph.node_count)):
            node, count = graph.nodes[number], 0
            context = graph.contexts[node.context]
            for index in range(probes.count if context.clean != MASKED else 0):
                probe = probes.probes + index
                if probe.active:
                    skipped = max(0, context.left - probe.width + 1)
                    count += count_in(probes, probe, graph.sources, node.address, node.length, node.length)
                    count += count_in(
                        probes, probe, graph.sources, address_of(POOL, context.start + skipped),
                        context.left + context.literal + context.clean - skipped,
                        context.left + context.literal - skipped,
                    )
            counts.push(count)
    return counts.array()


def sum_along_paths(
    Graph graph not None, const int64_t[
        ::1
    ] counts, const int64_t[::1] first_steps, const int64_t[::1] end_steps
):
    cdef Longs sums = Longs()
    cdef int64_t index, step, total
    if counts.shape[0] != graph.node_count:
        raise ValueError("each node needs a count")
    with nogil:
        for index in range(min(first_steps.shape[0], end_steps.shape[0])):
            total = 0
            for step in range(first_steps[index], end_steps[index]):
                total += counts[graph.node_at(step) - graph.nodes]
            sums.push(total)
    return sums.array()
