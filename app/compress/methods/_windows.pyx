"""Finds the reference blocks that a frame needs, and leads blocks from their copy back to them.

With blocks of 100 bases, a window of the blocks 3 and 7 holds positions 300 to 399, then 700 to 799.
Its block (90, length 20) is (390, 10) and (700, 10) in the reference.
"""

from libc.stdint cimport int64_t, uint64_t

from genodb._app.compress._blocks cimport FIRST_REFERENCE, RAW, VOID, Blocks, address_of, position_of, slot_of
from genodb._app.runtime._bases cimport Bases, read_word
from genodb._app.runtime._buffers cimport Longs
from genodb._app.index._kmers cimport WAYS, KmerTable


def find_samples(KmerTable samples not None, Bases bases not None, int64_t stride):
    """The numbers of the samples that occur in `bases`. They were taken `stride` apart."""
    cdef Longs numbers = Longs()
    cdef int64_t found[WAYS]
    cdef int64_t position = 0
    cdef uint64_t word
    cdef int way, count
    with nogil:
        while position + samples.k <= bases.length:
            word = read_word(bases.words, position)
            count = samples.find(word, found) if word else 0  # Under a mask lies only A.
            for way in range(count):
                numbers.push((~found[way] if found[way] < 0 else found[way]) // samples.step)
            position += max(stride, 1) if count else 1
    return numbers.array()


def relocate(Blocks blocks not None, Longs origins not None, int64_t size, Blocks target not None):
    """Add `blocks` to `target`. They point into a window of blocks of `size` bases.

    `origins` has two numbers for each of those: its reference, and its position there.
    """
    cdef int64_t block, address, length, position, count, moved, room
    cdef const int64_t* origin
    with nogil:
        for block in range(blocks.addresses.size):
            address = blocks.addresses.data[block]
            length = blocks.starts.data[block + 1] - blocks.starts.data[block]
            if slot_of(address) == RAW:
                target.push_raw(blocks.sources.raw, address, length)
            elif slot_of(address) == VOID:
                target.push(address, length)
            else:
                while length:
                    position = position_of(address)
                    if size <= 0 or position // size >= origins.size // 2:
                        with gil:
                            raise ValueError("a block lies outside its window")
                    origin = origins.data + 2 * (position // size)
                    moved = address_of(FIRST_REFERENCE + origin[0], origin[1] + position % size)
                    count = min(length, position % size + 1 if address < 0 else size - position % size)
                    # A short block is padded with A, which the frame may have matched.
                    room = target.sources.room(moved)
                    if room:
                        count = count if address < 0 else min(count, room)
                        target.push(~moved if address < 0 else moved, count)
                    else:
                        count = 1
                        target.push_word(blocks.sources.read(address), 1)
                    address += count
                    length -= count
