cimport cython
from libc.stdint cimport int64_t, uint64_t

from genodb._app.runtime._bases cimport Bases, read_word, reverse_complement
from genodb._app.runtime._buffers cimport Longs, count_up_to

cdef enum:
    SLOT_SHIFT = 48
    SLOTS = 64
    RAW = 0  # these blocks' own raw bases
    VOID = 1  # all A, and only ever under a mask
    POOL = 2  # a pack's sequence that the references lack
    FIRST_REFERENCE = 3
    VOID_LENGTH = 1 << 22


cdef inline int64_t address_of(int64_t slot, int64_t position) noexcept nogil:
    return slot << SLOT_SHIFT | position


cdef inline int64_t slot_of(int64_t address) noexcept nogil:
    return (~address if address < 0 else address) >> SLOT_SHIFT


cdef inline int64_t position_of(int64_t address) noexcept nogil:
    return (~address if address < 0 else address) & ((<int64_t>1 << SLOT_SHIFT) - 1)


@cython.final
cdef class Sources:
    cdef list owned
    cdef void* slots[SLOTS]
    cdef int count
    cdef readonly Bases raw, pool

    cdef int touch(self, int64_t address, int64_t length) except -1 nogil
    cdef int copy(self, int64_t address, int64_t length, Bases target) except -1 nogil

    cdef inline int64_t room(self, int64_t address) noexcept nogil:
        """How many bases can be read from `address`; 0 where it points at nothing."""
        cdef int64_t slot = slot_of(address), position = position_of(address)
        if slot >= self.count or position >= (<Bases>self.slots[slot]).length:
            return 0
        return position + 1 if address < 0 else (<Bases>self.slots[slot]).length - position

    cdef inline uint64_t read(self, int64_t address) noexcept nogil:
        """32 bases from an address that has room. Those past the source's end mean nothing."""
        cdef const uint64_t* words = (<Bases>self.slots[slot_of(address)]).words
        cdef int64_t position = position_of(address)
        if address >= 0:
            return read_word(words, position)
        if position >= 31:
            return reverse_complement(read_word(words, position - 31))
        return reverse_complement(words[0] << (2 * (31 - position)))


@cython.final
cdef class Blocks:
    cdef readonly Sources sources
    cdef Longs starts  # one more than there are blocks
    cdef Longs addresses

    cdef int push(self, int64_t address, int64_t length) except -1 nogil
    cdef int push_word(self, uint64_t word, int64_t length) except -1 nogil
    cdef int push_raw(self, Bases bases, int64_t start, int64_t length) except -1 nogil
    cdef uint64_t read(self, int64_t block, int64_t position) noexcept nogil
    cdef int copy(self, int64_t start, int64_t end, Bases target) except -1 nogil

    cdef inline void clear(self) noexcept nogil:
        self.starts.size = 1
        self.addresses.size = 0

    cdef inline int64_t end(self) noexcept nogil:
        return self.starts.data[self.addresses.size]

    cdef inline int64_t block_at(self, int64_t position) noexcept nogil:
        return count_up_to(self.starts.data, self.addresses.size, position) - 1
