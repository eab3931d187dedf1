"""Checks each chunk of a mapped file when it is first read, so that opening costs nothing."""

cimport cython
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport calloc, free

from genodb._app.runtime._buffers cimport damaged

CHUNK_SIZE = 1 << CHUNK_BITS


@cython.final
cdef class Guard:
    def __init__(self, const uint8_t[::1] content not None, check_chunk):
        self.content = content
        self.start = &content[0]
        self.size = content.shape[0]
        self.check_chunk = check_chunk
        self.checked = <uint8_t*>calloc((self.size >> CHUNK_BITS) + 1, 1)
        if self.checked == NULL:
            raise MemoryError()

    def __dealloc__(self):
        free(self.checked)

    cdef int check(self, int64_t offset, int64_t size) except -1 nogil:
        cdef int64_t chunk
        if size == 0:
            return 0
        if offset < 0 or size < 0 or size > self.size - offset:
            damaged("an offset lies outside its file")
        for chunk in range(offset >> CHUNK_BITS, ((offset + size - 1) >> CHUNK_BITS) + 1):
            if not self.checked[chunk]:
                with gil:
                    self.check_chunk(chunk)
                self.checked[chunk] = 1
        return 0

    def require(self, int64_t offset, int64_t size):
        """Raise unless that range of the file is intact."""
        self.check(offset, size)
