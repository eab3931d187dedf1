"""Numbers distinct keys from 0, in the order in which they first come.

Adding (7, 1), (3, 3), (7, 1) gives 0, 1, 0. A slot of the table holds half of a key's hash above its
number plus one.
"""

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from genodb._app.runtime._bases cimport scramble
from genodb._app.runtime._buffers cimport Longs


@cython.final
cdef class Interner:
    def __cinit__(self, int width):
        self.width, self.keys, self.table = width, Longs(), Longs()
        self.table.fill(64, 0)

    cdef int clear(self) except -1 nogil:
        """The table stays about as large as was last needed."""
        cdef int64_t size = max(64, self.table.size >> (8 * self.count < self.table.size))
        self.count = self.keys.size = 0
        return self.table.fill(size, 0)

    cdef uint64_t hash(self, const int64_t* key) noexcept nogil:
        cdef uint64_t hashed = 0
        cdef int column
        for column in range(self.width):
            hashed += scramble(<uint64_t>key[column] + 0x9E3779B97F4A7C15ULL * column)
        return hashed >> 32

    cdef int64_t* slot(self, const int64_t* key, uint64_t hashed) noexcept nogil:
        """The key's slot, or the empty one where it belongs."""
        cdef int64_t* table = self.table.data
        cdef int64_t index = hashed & (self.table.size - 1)
        cdef const int64_t* other
        cdef int column
        while table[index]:
            if <uint64_t>table[index] >> 32 == hashed:
                other = self.keys.data + (<int64_t><uint32_t>table[index] - 1) * self.width
                for column in range(self.width):
                    if other[column] != key[column]:
                        break
                else:
                    break
            index = (index + 1) & (self.table.size - 1)
        return table + index

    cdef int64_t find(self, const int64_t* key) noexcept nogil:
        """The key's number, or -1."""
        return <int64_t><uint32_t>self.slot(key, self.hash(key))[0] - 1

    cdef int64_t add(self, const int64_t* key) except -1 nogil:
        cdef uint64_t hashed = self.hash(key)
        cdef int64_t* slot = self.slot(key, hashed)
        cdef int64_t number
        cdef int column
        if slot[0]:
            return <int64_t><uint32_t>slot[0] - 1
        if self.count >> 30:
            with gil:
                raise MemoryError("too many distinct differences for one pack")
        for column in range(self.width):
            self.keys.push(key[column])
        self.count += 1
        slot[0] = hashed << 32 | self.count
        if 2 * self.count > self.table.size:
            self.table.fill(2 * self.table.size, 0)
            for number in range(self.count):
                key = self.keys.data + number * self.width
                hashed = self.hash(key)
                self.slot(key, hashed)[0] = hashed << 32 | (number + 1)
        return self.count - 1
