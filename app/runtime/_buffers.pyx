"""Arrays that kernels grow without the GIL."""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

import numpy as np

from genodb.errors import DamagedError

cdef extern from *:
    """
    #ifdef __GLIBC__
    #include <malloc.h>
    #define raise_thresholds() (mallopt(M_MMAP_THRESHOLD, 4 << 20), mallopt(M_TRIM_THRESHOLD, 32 << 20))
    #else
    #define raise_thresholds()
    #define malloc_trim(spare)
    #endif
    """
    void raise_thresholds()
    void malloc_trim(size_t spare) nogil


def keep_freed_frames():
    """Left alone, glibc gives each frame's buffers back, and page faults take half of an add."""
    raise_thresholds()


def release_freed_memory():
    """Otherwise each of glibc's arenas keeps the most that it ever held, and a server creeps upward."""
    with nogil:
        malloc_trim(0)


cdef int damaged(const char* what) except -1 nogil:
    with gil:
        raise DamagedError(f"stored data is damaged ({what.decode()}); run `genodb verify`")


cdef int grow(void** data, int64_t* capacity, int64_t wanted, int64_t item_size) except -1 nogil:
    cdef int64_t enough = max(wanted, capacity[0] + capacity[0] // 2, 16)
    cdef void* moved = realloc(data[0], enough * item_size) if enough < (<int64_t>1 << 56) else NULL
    if moved == NULL:
        with gil:
            raise MemoryError()
    data[0] = moved
    capacity[0] = enough
    return 0


@cython.final
cdef class Longs:
    def __init__(self, values=None):
        cdef const int64_t[::1] view
        if values is not None:
            view = np.ascontiguousarray(values, np.int64).reshape(-1)
            if view.shape[0]:
                self.reserve(view.shape[0])
                memcpy(self.data, &view[0], view.shape[0] * 8)
                self.size = view.shape[0]

    def __dealloc__(self):
        free(self.data)

    def __len__(self):
        return self.size

    cdef int fill(self, int64_t size, int64_t value) except -1 nogil:
        """Become `size` copies of `value`."""
        cdef int64_t index
        self.size = 0
        self.reserve(size)
        for index in range(size):
            self.data[index] = value
        self.size = size
        return 0

    def array(self):
        """A copy, so that it outlives any later growth."""
        result = np.empty(self.size, np.int64)
        cdef int64_t[::1] view = result
        if self.size:
            memcpy(&view[0], self.data, self.size * 8)
        return result


@cython.final
cdef class Bytes:
    def __init__(self, bytes content=b""):
        self.extend(<const char*>content, len(content))

    def __dealloc__(self):
        free(self.data)

    def __len__(self):
        return self.size

    def __bytes__(self):
        return PyBytes_FromStringAndSize(<char*>self.data, self.size)
