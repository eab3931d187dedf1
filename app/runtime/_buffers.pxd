cimport cython
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy


cdef int damaged(const char* what) except -1 nogil
cdef int grow(void** data, int64_t* capacity, int64_t wanted, int64_t item_size) except -1 nogil


cdef inline int64_t count_up_to(const int64_t* ascending, int64_t size, int64_t value) noexcept nogil:
    """How many items are at most `value`."""
    cdef int64_t low = 0, half
    while size > 1:
        half = size >> 1
        low += half if ascending[low + half - 1] <= value else 0
        size -= half
    return low + (size == 1 and ascending[low] <= value)


@cython.final
cdef class Longs:
    cdef int64_t* data
    cdef int64_t size, capacity

    cdef inline int reserve(self, int64_t more) except -1 nogil:
        if self.size + more > self.capacity:
            grow(<void**>&self.data, &self.capacity, self.size + more, 8)
        return 0

    cdef inline int push(self, int64_t value) except -1 nogil:
        self.reserve(1)
        self.data[self.size] = value
        self.size += 1
        return 0

    cdef int fill(self, int64_t size, int64_t value) except -1 nogil


@cython.final
cdef class Bytes:
    cdef uint8_t* data
    cdef int64_t size, capacity

    cdef inline int reserve(self, int64_t more) except -1 nogil:
        if self.size + more > self.capacity:
            grow(<void**>&self.data, &self.capacity, self.size + more, 1)
        return 0

    cdef inline int push(self, uint8_t value) except -1 nogil:
        self.reserve(1)
        self.data[self.size] = value
        self.size += 1
        return 0

    cdef inline int extend(self, const void* source, int64_t size) except -1 nogil:
        if size > 0:
            self.reserve(size)
            memcpy(self.data + self.size, source, size)
            self.size += size
        return 0
