"""Blocks: a stretch of genome as copies from sources.

A block is an address and a length. An address is a source's slot above a 48-bit position. Its bitwise
not addresses the complement of the same base, so a block on either strand reads address, address + 1,
and so on. With the reference AACCG, (position 1, length 3) is ACC and (~position 3, length 3) is GGT.
A raw block is a copy from the slot RAW.

Every block is checked against its source as it is pushed, so that readers need check nothing.
"""

cimport cython
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcmp

from genodb._app.runtime._bases cimport Bases, first_bases
from genodb._app.runtime._buffers cimport Longs, damaged

import numpy as np

POOL_SLOT, REFERENCE_SLOT = POOL, FIRST_REFERENCE
MOST_REFERENCES = SLOTS - FIRST_REFERENCE

cdef Bases void_bases = Bases.view(np.zeros((VOID_LENGTH >> 5) + 2, np.uint64), VOID_LENGTH)


@cython.final
cdef class Sources:
    def __cinit__(self, references, Bases pool=None):
        cdef Bases bases
        self.raw = Bases()
        self.pool = Bases() if pool is None else pool
        self.owned = [self.raw, void_bases, self.pool, *references]
        if len(self.owned) > SLOTS:
            raise ValueError(f"blocks can point into at most {MOST_REFERENCES} references")
        for bases in self.owned:
            self.slots[self.count] = <void*>bases
            self.count += 1

    cdef int touch(self, int64_t address, int64_t length) except -1 nogil:
        """Raise unless the bases exist and are intact."""
        cdef int64_t start = position_of(address) - (length - 1 if address < 0 else 0)
        if not 0 < length <= self.room(address):
            damaged("a block lies outside its source")
        return (<Bases>self.slots[slot_of(address)]).touch(start, start + length)

    cdef int copy(self, int64_t address, int64_t length, Bases target) except -1 nogil:
        cdef int64_t done = 0
        if address >= 0 and length > 32:
            return target.append((<Bases>self.slots[slot_of(address)]).words, position_of(address), length)
        while done < length:
            target.append_word(self.read(address + done), min(32, length - done))
            done += 32
        return 0


cdef inline int append(Blocks blocks, int64_t address, int64_t length) except -1 nogil:
    cdef int64_t last = blocks.addresses.size - 1, end = blocks.end()
    if last >= 0 and address == blocks.addresses.data[last] + end - blocks.starts.data[last]:
        blocks.starts.data[last + 1] = end + length
        return 0
    blocks.starts.push(end + length)
    return blocks.addresses.push(address)


@cython.final
cdef class Blocks:
    def __cinit__(self, references, Bases pool=None):
        self.sources = Sources(references, pool)
        self.starts = Longs.__new__(Longs)
        self.addresses = Longs.__new__(Longs)
        self.starts.push(0)

    def __len__(self):
        return self.addresses.size

    @property
    def length(self):
        return self.end()

    cdef int push(self, int64_t address, int64_t length) except -1 nogil:
        """Add a block, as part of the last one where it continues that."""
        if length == 0:
            return 0
        self.sources.touch(address, length)
        return append(self, address, length)

    cdef int push_word(self, uint64_t word, int64_t length) except -1 nogil:
        """Add up to 32 raw bases."""
        self.sources.raw.append_word(word, length)
        return append(self, self.sources.raw.length - length, length) if length > 0 else 0

    cdef int push_raw(self, Bases bases, int64_t start, int64_t length) except -1 nogil:
        bases.touch(start, start + length)
        self.sources.raw.append(bases.words, start, length)
        return self.push(self.sources.raw.length - length, length)

    cdef uint64_t read(self, int64_t block, int64_t position) noexcept nogil:
        """32 bases from `position`, which lies in `block` or soon after. Zeros follow the last block."""
        cdef uint64_t word = 0
        cdef int64_t filled = 0, size, address
        while filled < 32 and block < self.addresses.size:
            size = self.starts.data[block + 1] - position - filled
            if size > 0:
                address = self.addresses.data[block] + position + filled - self.starts.data[block]
                word |= first_bases(self.sources.read(address), size) << (2 * filled)
                filled += size
            block += 1
        return word

    cdef int copy(self, int64_t start, int64_t end, Bases target) except -1 nogil:
        cdef int64_t block = self.block_at(start), stop
        if not 0 <= start <= end <= self.end():
            damaged("a range lies outside its blocks")
        target.reserve(end - start)
        while start < end:
            stop = min(end, self.starts.data[block + 1])
            self.sources.copy(
                self.addresses.data[block] + start - self.starts.data[block], stop - start, target
            )
            start = stop
            block += 1
        return 0

    def add_copy(self, int64_t reference, int64_t position, int64_t length, bint reverse=False):
        """Add a referential block. `position` is its lowest on the reference's forward strand."""
        cdef int64_t address = address_of(FIRST_REFERENCE + reference, position)
        self.push(~(address + length - 1) if reverse else address, length)

    def extend(self, Blocks other not None):
        """Add the blocks of `other`, which has the same references and pool."""
        cdef int64_t block, address, length
        with nogil:
            for block in range(other.addresses.size):
                address = other.addresses.data[block]
                length = other.starts.data[block + 1] - other.starts.data[block]
                if slot_of(address) == RAW:
                    self.push_raw(other.sources.raw, address, length)
                else:
                    self.push(address, length)

    def equals(self, Blocks other not None):
        """Whether both have the same blocks of the same sources, and so the same bases."""
        cdef int64_t count = self.addresses.size
        cdef Bases raw = self.sources.raw, theirs = other.sources.raw
        return (
            self.sources.owned[FIRST_REFERENCE:] == other.sources.owned[FIRST_REFERENCE:]
            and (self.sources.pool is other.sources.pool or not (self.sources.pool or other.sources.pool))
            and (count, raw.length) == (other.addresses.size, theirs.length)
            and memcmp(self.starts.data, other.starts.data, 8 * (count + 1)) == 0
            and (count == 0 or memcmp(self.addresses.data, other.addresses.data, 8 * count) == 0)
            and memcmp(raw.words, theirs.words, 8 * ((raw.length + 31) >> 5)) == 0
        )

    def expand(self, int64_t start, int64_t end):
        cdef Bases bases = Bases()
        with nogil:
            self.copy(start, end, bases)
        return bases

    def table(self):
        """Rows of (reference or -1, lowest position in it, length, reverse)."""
        addresses, lengths = self.addresses.array(), np.diff(self.starts.array())
        reverse = addresses < 0
        lowest = np.where(reverse, ~(addresses + lengths - 1), addresses)
        references = np.maximum((lowest >> SLOT_SHIFT) - FIRST_REFERENCE, -1)
        return np.column_stack([references, lowest & (address_of(1, 0) - 1), lengths, reverse])
