cimport cython
from libc.stdint cimport int64_t, uint64_t

from genodb._app.runtime._buffers cimport Longs


@cython.final
cdef class Interner:
    cdef Longs keys  # `width` numbers for each key, in the order of their arrival
    cdef Longs table
    cdef int width
    cdef readonly int64_t count

    cdef int clear(self) except -1 nogil
    cdef uint64_t hash(self, const int64_t* key) noexcept nogil
    cdef int64_t* slot(self, const int64_t* key, uint64_t hashed) noexcept nogil
    cdef int64_t find(self, const int64_t* key) noexcept nogil
    cdef int64_t add(self, const int64_t* key) except -1 nogil
