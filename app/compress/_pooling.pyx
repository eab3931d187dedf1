"""Moves what a genome's references lack into a pack's pool, and leaves the rest of its parse alone.

    parsed   Ref(0, 500) Raw(900 bases) Ref(500, 80)
    pooled   Ref(0, 500) Pool(0, 400) Raw(T) Pool(401, 499) Ref(500, 80)

The long raw stretches are gathered, parsed against the pool as if each were a sequence, and put back.
"""

cimport cython
from libc.stdint cimport int64_t

from genodb._app.compress._aligner cimport Aligner
from genodb._app.compress._blocks cimport FIRST_REFERENCE, POOL, RAW, Blocks, slot_of
from genodb._app.formats.sequences._layout cimport Layout
from genodb._app.runtime._bases cimport Bases
from genodb._app.runtime._buffers cimport Longs, count_up_to, damaged

cdef enum:
    SHORTEST = 32  # A shorter stretch is a junction's literal.


cdef inline bint is_unmatched(int64_t address) noexcept nogil:
    """Raw, or in the pool of the pack that the genome comes from."""
    return slot_of(address) == RAW or slot_of(address) == POOL


@cython.final
cdef class Unmatched:
    """`layout` and `bases` are the stretches, as one frame for a `Factorizer`."""

    cdef readonly Layout layout
    cdef readonly Bases bases
    cdef Blocks blocks
    cdef Longs starts  # of the stretches, in the genome

    def __init__(self, Blocks blocks not None, marks, masks):
        """`marks` are where sequences start, and where the last ends. `masks` has starts and ends in turn."""
        cdef Longs cuts = Longs(marks), unknown = Longs(masks)
        cdef int64_t block = 0, first, start, end, cut
        self.blocks, self.layout, self.bases, self.starts = blocks, Layout(), Bases(), Longs()
        with nogil:
            while block < blocks.addresses.size:
                first = block
                while block < blocks.addresses.size and is_unmatched(blocks.addresses.data[block]):
                    block += 1
                start, end = blocks.starts.data[first], blocks.starts.data[block]
                while end - start >= SHORTEST:
                    cut = count_up_to(cuts.data, cuts.size, start)
                    cut = min(end, cuts.data[cut]) if cut < cuts.size else end
                    if cut - start >= SHORTEST:
                        self.gather(start, cut, unknown)
                    start = cut
                block += 1
        self.layout.length = self.bases.length

    cdef int gather(self, int64_t start, int64_t end, Longs masks) except -1 nogil:
        cdef int64_t shift = self.bases.length - start, mask = count_up_to(masks.data, masks.size, start) & ~1
        self.starts.push(start)
        self.layout.marks.push(self.bases.length)
        while mask + 1 < masks.size and masks.data[mask] < end:
            self.layout.masks.push(max(start, masks.data[mask]) + shift)
            self.layout.masks.push(min(end, masks.data[mask + 1]) + shift)
            self.layout.masks.push(ord("N"))
            mask += 2
        return self.blocks.copy(start, end, self.bases)

    def put_back(self, Blocks parsed not None):
        """The genome's blocks, with `parsed`, which must spell the stretches, in their place."""
        if not self.starts.size and not self.blocks.sources.pool.length:
            return self.blocks
        cdef Blocks result = Blocks(self.blocks.sources.owned[FIRST_REFERENCE:], parsed.sources.pool)
        cdef Aligner aligner = Aligner(parsed.sources, self.bases, self.layout)
        cdef int64_t index, block, start, end
        cdef bint sound = parsed.end() == self.bases.length
        with nogil:
            for block in range(parsed.addresses.size if sound else 0):
                start, aligner.end = parsed.starts.data[block], parsed.starts.data[block + 1]
                sound &= start + aligner.forward(start, parsed.addresses.data[block]) == aligner.end
            if not sound:
                damaged("a pack's pool does not spell its genome")
            for index in range(self.starts.size):
                append(self.blocks, result.end(), self.starts.data[index], False, result)
                end = self.layout.marks.data[index + 1] if index + 1 < self.starts.size else parsed.end()
                append(parsed, self.layout.marks.data[index], end, True, result)
            append(self.blocks, result.end(), self.blocks.end(), False, result)
        return result


cdef int append(Blocks blocks, int64_t start, int64_t end, bint same_pool, Blocks target) except -1 nogil:
    cdef int64_t block = blocks.block_at(start), address, length, done
    while start < end:
        address = blocks.addresses.data[block] + start - blocks.starts.data[block]
        length = min(end, blocks.starts.data[block + 1]) - start
        if slot_of(address) == RAW or (slot_of(address) == POOL and not same_pool):
            for done in range(0, length, 32):
                target.push_word(blocks.sources.read(address + done), min(32, length - done))
        else:
            target.push(address, length)
        start, block = start + length, block + 1
    return 0
