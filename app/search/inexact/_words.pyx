"""Finds thousands of a query's windows in one pass over a genome's blocks.

With the windows GAT and ACA, the block Ref(100, 50) holds whichever of them the reference has from 100 to
147. Only raw blocks, and the two bases before each boundary, are read and looked up in a hash table.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from genodb._app.compress._blocks cimport VOID, position_of, slot_of
from genodb._app.runtime._bases cimport first_bases, trailing_zeros
from genodb._app.runtime._buffers cimport Longs, count_up_to
from genodb._app.store.loose._track cimport Track


@cython.final
cdef class Words:
    def __init__(self, bytes pattern not None, const int64_t[::1] starts not None, int width):
        """A table of the windows of a pattern at `starts`. They must hold single bases only."""
        cdef const uint8_t* sets = pattern
        cdef int64_t index, at, slot, length = len(pattern)
        cdef uint64_t word
        self.words, self.heads, self.chain, self.width = Longs(), Longs(), Longs(), width
        self.shift = 64 - min(max(12, (8 * len(starts)).bit_length()), 22)
        self.heads.fill(1 << 64 - self.shift, -1)
        with nogil:
            for index in range(starts.shape[0]):
                if not (0 < width <= 32 and 0 <= starts[index] <= length - width):
                    raise ValueError("a window lies outside its pattern")
                word = 0
                for at in range(width):
                    word |= <uint64_t>trailing_zeros(sets[starts[index] + at] | 8) << 2 * at
                slot = word * 0x9E3779B97F4A7C15ULL >> self.shift
                self.words.push(word)
                self.chain.push(self.heads.data[slot])
                self.heads.data[slot] = index

    def find(self, Track track not None, int64_t start, int64_t end, dict places not None, int64_t room):
        """Where windows start in a range of a track, even under masks. None if at more than `room` places.

        `places` has the ascending places in the sources of some slots. The table must hold both strands.
        """
        cdef const int64_t[::1] view
        cdef const int64_t* lists[64]
        cdef int64_t sizes[64]
        cdef Longs found = Longs()
        cdef int64_t block, slot, first, stop, address, spare, lowest, index, at
        for slot in range(64):
            sizes[slot] = 0 if slot == VOID else -1
            if slot in places:
                view = places[slot]
                lists[slot], sizes[slot] = &view[0], view.shape[0]
        start, end = max(start, 0), min(end, track.blocks.end() - self.width + 1)
        if start >= end:
            return found.array()
        with nogil:
            for block in range(track.blocks.block_at(start), track.blocks.block_at(end - 1) + 1):
                first, stop = track.blocks.starts.data[block], track.blocks.starts.data[block + 1]
                address, spare = track.blocks.addresses.data[block], stop - first - self.width
                slot = slot_of(address)
                if sizes[slot] >= 0 and spare >= 0:
                    lowest = position_of(address) - (spare + self.width - 1 if address < 0 else 0)
                    index = count_up_to(lists[slot], sizes[slot], lowest - 1)
                    while index < sizes[slot] and lists[slot][index] <= lowest + spare:
                        at = lists[slot][index] - lowest
                        at = first + (spare - at if address < 0 else at)
                        if start <= at < end:
                            found.push(at)
                        index += 1
                    first += spare + 1
                for at in range(max(first, start), min(stop, end)):
                    if self.first(first_bases(track.blocks.read(block, at), self.width)) >= 0:
                        found.push(at)
                if found.size > room:
                    break
        return found.array() if found.size <= room else None
