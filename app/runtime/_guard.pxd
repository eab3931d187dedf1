cimport cython
from libc.stdint cimport int64_t, uint8_t

cdef enum:
    CHUNK_BITS = 16


@cython.final
cdef class Guard:
    cdef const uint8_t* start
    cdef int64_t size
    cdef uint8_t* checked
    cdef const uint8_t[::1] content
    cdef object check_chunk

    cdef int check(self, int64_t offset, int64_t size) except -1 nogil

    cdef inline int touch(self, const void* address, int64_t size) except -1 nogil:
        """Call before reading `size` bytes: raises unless they lie in the file and are intact."""
        cdef int64_t offset = <const uint8_t*>address - self.start
        if (
            offset < 0
            or size <= 0
            or offset + size > self.size
            or (offset + size - 1) >> CHUNK_BITS != offset >> CHUNK_BITS
            or not self.checked[offset >> CHUNK_BITS]
        ):
            self.check(offset, size)
        return 0
