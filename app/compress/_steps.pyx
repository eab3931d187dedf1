"""Blocks as a string of bytes that is quick to write, compare and walk, where the range coder is only small.

From the origin 100, Ref(100, 20) Raw(G) Ref(121, 5) Ref(130, 9) is two steps:

    20, substitute G      5, jump by 4

The last block has what is left of the length, which the reader knows. Equal blocks give equal bytes.
"""

from libc.stdint cimport int64_t
from libc.stdlib cimport llabs

from genodb._app.compress._blocks cimport RAW, Blocks, position_of, slot_of
from genodb._app.runtime._bases cimport first_bases
from genodb._app.runtime._buffers cimport Bytes

cdef enum:
    NEAR = 1 << 19


cdef int put_step(Step step, int64_t rejoin, int64_t* departure, Bytes target) except -1 nogil:
    cdef int64_t jump = rejoin - step.address - step.length - step.size, index
    if step.size == 1 and jump == 0:
        return put_number(target, step.length << 3 | step.literal)
    put_number(target, step.length << 3 | (JUMP if not step.size else LITERAL_AND_JUMP if jump else LITERAL))
    if step.size:
        put_number(target, step.size)
        for index in range((step.size + 3) >> 2):
            target.push(step.literal >> (8 * index) & 255)
    if llabs(jump) < NEAR:
        return put_number(target, fold(jump) << 2 | FROM_HERE) if jump else 0
    if llabs(rejoin - departure[0]) < NEAR:
        put_number(target, fold(rejoin - departure[0]) << 2 | FROM_DEPARTURE)
    else:
        jump = position_of(rejoin) << 7 | slot_of(rejoin) << 1 | (rejoin < 0)
        put_number(target, jump << 2 | FROM_NOWHERE)
    departure[0] = step.address + step.length
    return 0


cdef int write_steps(
    Blocks blocks, int64_t start, int64_t end, bint reverse, int64_t origin, Bytes target
) except -1 nogil:
    """A range of `blocks`, or its reverse complement."""
    cdef const int64_t* starts = blocks.starts.data
    cdef int64_t departure = origin, block, low, length, address, count
    cdef Step step = Step(origin, 0, 0, 0)
    if start >= end:
        return 0
    block = blocks.block_at(end - 1 if reverse else start)
    while 0 <= block < blocks.addresses.size and starts[block] < end and starts[block + 1] > start:
        low = max(start, starts[block])
        length = min(end, starts[block + 1]) - low
        address = blocks.addresses.data[block] + low - starts[block]
        if reverse:
            address = -(address + length)
        block += -1 if reverse else 1
        if slot_of(address) != RAW:
            if step.size or address != step.address + step.length:
                put_step(step, address, &departure, target)
                step = Step(address, 0, 0, 0)
            step.length += length
            continue
        while length:
            if step.size == LONGEST_WORD:
                put_step(step, step.address + step.length + step.size, &departure, target)
                step = Step(step.address + step.length + step.size, 0, 0, 0)
            count = min(length, LONGEST_WORD - step.size)
            step.literal |= first_bases(blocks.sources.read(address), count) << (2 * step.size)
            step.size += count
            address, length = address + count, length - count
    if step.size:
        put_step(step, step.address + step.length + step.size, &departure, target)
    return 0


cdef int read_steps(Steps steps, int64_t start, int64_t end, Blocks target) except -1 nogil:
    """Add the blocks of the positions `start` to `end`."""
    cdef int64_t position = 0, low, high
    cdef Step step
    while steps.left and position < end:
        take_step(&steps, &step)
        low, high = max(start - position, 0), min(end - position, step.length)
        if low < high:
            target.push(step.address + low, high - low)
        position += step.length
        low, high = max(start - position, 0), min(end - position, step.size)
        if low < high:
            target.push_word(step.literal >> (2 * low), high - low)
        position += step.size
    return 0


cdef int append_reversed(Blocks blocks, Blocks target) except -1 nogil:
    """Add the reverse complement of all of `blocks`."""
    cdef int64_t block, length, address, done
    for block in range(blocks.addresses.size - 1, -1, -1):
        length = blocks.starts.data[block + 1] - blocks.starts.data[block]
        address = -(blocks.addresses.data[block] + length)
        if slot_of(address) != RAW:
            target.push(address, length)
            continue
        for done in range(0, length, 32):
            target.push_word(blocks.sources.read(address + done), min(32, length - done))
    return 0
