cimport cython
from libc.stdint cimport int64_t

from genodb._app.compress._blocks cimport Blocks
from genodb._app.compress.methods._text cimport Text
from genodb._app.runtime._buffers cimport Longs


@cython.final
cdef class Matches:
    cdef readonly Text genome
    cdef Longs starts, addresses, lengths

    cdef int fill(self, Blocks blocks, int64_t start, int64_t end, int64_t diagonal) except -1 nogil

    cdef inline int push(self, int64_t start, int64_t address, int64_t length) except -1 nogil:
        if length:
            self.starts.push(start)
            self.addresses.push(address)
            self.lengths.push(length)
        return 0

    cdef inline int64_t end(self, int64_t match) noexcept nogil:
        return self.starts.data[match] + self.lengths.data[match]

    cdef inline int64_t diagonal(self) noexcept nogil:
        """Added to a position, the address that the last match would reach there. 0 before the first."""
        cdef int64_t last = self.starts.size - 1
        return self.addresses.data[last] - self.starts.data[last] if last >= 0 else 0
