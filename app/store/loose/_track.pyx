"""A stretch of genome as search sees it: blocks, the masks over them, and the ends of its sequences."""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from genodb._app.compress._blocks cimport Blocks
from genodb._app.runtime._buffers cimport Bytes, Longs, count_up_to, damaged

import numpy as np

from genodb._app.runtime._strings import Strings


cdef object column_of(Bytes letters, Longs offsets):
    return Strings(np.frombuffer(bytes(letters), np.uint8), offsets.array())


@cython.final
cdef class Track:
    def __init__(self, Blocks blocks not None, masks, cuts):
        cdef int64_t block, first, start
        cdef uint64_t word
        self.blocks, self.masks, self.cuts, self.flanks = blocks, Longs(masks), Longs(cuts), Bytes()
        with nogil:
            self.flanks.reserve(4 * blocks.addresses.size)
            for block in range(blocks.addresses.size):
                start = blocks.starts.data[block + 1] - FLANK
                first = block
                while first and blocks.starts.data[first] > start:
                    first -= 1
                word = blocks.read(first, max(start, 0)) << (2 * max(-start, 0))
                (<uint32_t*>self.flanks.data)[block] = <uint32_t>word

    @property
    def memory(self):
        cdef Blocks blocks = self.blocks
        return 1500 + 20 * blocks.addresses.capacity + 8 * (self.masks.size + blocks.sources.raw.capacity)

    cdef int64_t unknown(self, int64_t start, int64_t end) noexcept nogil:
        """The first masked position from `start`, or `end` if none comes before it."""
        cdef int64_t index = count_up_to(self.masks.data, self.masks.size, start)
        if index & 1:
            return min(start, end)
        return min(self.masks.data[index], end) if index < self.masks.size else end

    cdef int write_letters(self, int64_t start, int64_t end, Bytes target) except -1 nogil:
        cdef const char* letters = b"ACGT"
        cdef int64_t position = start, block, index, low, high
        cdef uint64_t word
        if not 0 <= start <= end <= self.blocks.end():
            damaged("a range lies outside its blocks")
        target.reserve(end - start + 32)
        cdef uint8_t* text = target.data + target.size
        block = self.blocks.block_at(start)
        while position < end:
            while self.blocks.starts.data[block + 1] <= position:
                block += 1
            word = self.blocks.read(block, position)
            for index in range(32):
                text[position - start + index] = letters[(word >> (2 * index)) & 3]
            position += 32
        index = count_up_to(self.masks.data, self.masks.size, start) & ~1
        while index + 1 < self.masks.size and self.masks.data[index] < end:
            low, high = max(start, self.masks.data[index]), min(end, self.masks.data[index + 1])
            if low < high:
                memset(text + low - start, ord("N"), high - low)
            index += 2
        target.size = target.size + end - start
        return 0

    def extract(self, const int64_t[:] starts, const int64_t[:] ends):
        cdef Bytes letters = Bytes()
        cdef Longs offsets = Longs([0])
        cdef int64_t row
        with nogil:
            for row in range(min(starts.shape[0], ends.shape[0])):
                self.write_letters(starts[row], ends[row], letters)
                offsets.push(letters.size)
        return column_of(letters, offsets)
