from libc.stdint cimport int64_t, uint8_t, uint64_t

from genodb._app.compress._blocks cimport Blocks, address_of
from genodb._app.runtime._buffers cimport Bytes, damaged

cdef enum:
    # What follows a step's block. 0 to 3 substitute that base.
    JUMP = 4
    LITERAL = 5
    LITERAL_AND_JUMP = 6
    # What a jump counts from.
    FROM_HERE = 0
    FROM_DEPARTURE = 1
    FROM_NOWHERE = 2
    LONGEST_WORD = 31  # bases of a step's literal


cdef struct Reader:
    const uint8_t* next
    const uint8_t* end


cdef struct Steps:
    Reader reader
    int64_t left  # positions that are still to come
    int64_t address
    int64_t departure  # of the last long jump


cdef struct Step:
    int64_t address, length  # of its block, which may be empty
    uint64_t literal
    int64_t size  # of the literal


cdef inline int put_number(Bytes target, uint64_t value) except -1 nogil:
    while value >= 128:
        target.push(value & 127 | 128)
        value >>= 7
    return target.push(value)


cdef inline int64_t take_number(Reader* reader) except -1 nogil:
    cdef uint64_t value = 0, byte
    cdef int shift = 0
    while reader.next < reader.end and shift < 63:
        byte = reader.next[0]
        reader.next += 1
        value |= (byte & 127) << shift
        if byte < 128:
            return value
        shift += 7
    return damaged("a number is cut off")


cdef inline uint64_t fold(int64_t value) noexcept nogil:
    """0, -1, 1, -2 become 0, 1, 2, 3."""
    return <uint64_t>value << 1 ^ <uint64_t>(value >> 63)


cdef inline int64_t unfold(int64_t value) noexcept nogil:
    return value >> 1 ^ -(value & 1)


cdef inline int take_step(Steps* steps, Step* step) except -1 nogil:
    """Call while `steps.left`. The step's block is not yet checked against its source."""
    cdef int64_t code, index, jump
    step.address, step.length, step.literal, step.size = steps.address, steps.left, 0, 0
    if steps.reader.next == steps.reader.end:
        steps.left = 0
        return 0
    code = take_number(&steps.reader)
    step.length, code = code >> 3, code & 7
    if code < JUMP:
        step.literal, step.size = code, 1
    elif code != JUMP:
        step.size = take_number(&steps.reader)
        if step.size > LONGEST_WORD or (step.size + 3) >> 2 > steps.reader.end - steps.reader.next:
            damaged("a literal is cut off")
        for index in range((step.size + 3) >> 2):
            step.literal |= <uint64_t>steps.reader.next[index] << (8 * index)
        steps.reader.next += (step.size + 3) >> 2
    steps.left -= step.length + step.size
    if steps.left < 0:
        damaged("steps overrun their stretch")
    steps.address += step.length + step.size
    if code == JUMP or code == LITERAL_AND_JUMP:
        jump = take_number(&steps.reader)
        code, jump = jump & 3, jump >> 2
        if code == FROM_HERE:
            steps.address += unfold(jump)
        else:
            if code == FROM_DEPARTURE:
                steps.address = steps.departure + unfold(jump)
            else:
                steps.address = address_of(jump >> 1 & 63, jump >> 7) ^ -(jump & 1)
            steps.departure = step.address + step.length
        if not -(<int64_t>1 << 56) < steps.address < <int64_t>1 << 56:
            damaged("a block lies outside its source")
    return 0


cdef inline void empty(Blocks blocks) noexcept nogil:
    blocks.clear()
    blocks.sources.raw.length = blocks.sources.raw.words[0] = blocks.sources.raw.words[1] = 0


cdef int write_steps(
    Blocks blocks, int64_t start, int64_t end, bint reverse, int64_t origin, Bytes target
) except -1 nogil
cdef int read_steps(Steps steps, int64_t start, int64_t end, Blocks target) except -1 nogil
cdef int append_reversed(Blocks blocks, Blocks target) except -1 nogil
