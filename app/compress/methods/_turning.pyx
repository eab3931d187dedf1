"""Gives a parser that knows one strand a second try, on the other strand of what it left raw.

Against the reference GATTACAGG, Raw(TGTAAT) is turned into ATTACA. That parses as Ref(1, 6), which turned
back is the same six bases of the reverse strand.
"""

from libc.stdint cimport int64_t

from genodb._app.compress._blocks cimport RAW, Blocks, slot_of
from genodb._app.runtime._bases cimport Bases

cdef enum:
    SHORTEST = 64  # A shorter raw block is a difference, not a reversed stretch.


cdef inline int64_t length_to_turn(Blocks blocks, int64_t block) noexcept nogil:
    cdef int64_t length = blocks.starts.data[block + 1] - blocks.starts.data[block]
    return length if length >= SHORTEST and slot_of(blocks.addresses.data[block]) == RAW else 0


def turn_raw(Blocks blocks not None):
    """The reverse complement of all long raw blocks, end to end."""
    cdef Bases turned = Bases()
    cdef int64_t block, length
    with nogil:
        for block in range(blocks.addresses.size - 1, -1, -1):
            length = length_to_turn(blocks, block)
            blocks.sources.copy(~(blocks.addresses.data[block] + length - 1), length, turned)
    return turned


def turn_back(Blocks blocks not None, Blocks parsed not None, references):
    """`blocks`, with the matches that `parsed` has for the bases of `turn_raw`."""
    cdef Blocks result = Blocks(references)
    cdef int64_t block, address, length, piece, size, source, left = parsed.end()
    with nogil:
        for block in range(blocks.addresses.size):
            address = blocks.addresses.data[block]
            length = blocks.starts.data[block + 1] - blocks.starts.data[block]
            if slot_of(address) != RAW:
                result.push(address, length)
            elif not 0 < length_to_turn(blocks, block) <= left:
                result.push_raw(blocks.sources.raw, address, length)
            else:
                while length:
                    piece = parsed.block_at(left - 1)
                    size = min(length, left - parsed.starts.data[piece])
                    source = parsed.addresses.data[piece] + left - 1 - parsed.starts.data[piece]
                    if slot_of(source) == RAW:
                        result.push_raw(blocks.sources.raw, address, size)
                    else:
                        result.push(~source, size)
                    address, length, left = address + size, length - size, left - size
    return result
