from libc.stdint cimport int64_t

from genodb._app.compress.methods._indexes cimport Lookup
from genodb._app.compress.methods._matches cimport Matches
from genodb._app.compress.methods._text cimport References, Text
from genodb._app.runtime._buffers cimport Longs


cdef class Parser:
    cdef References references
    cdef readonly tuple indexes
    cdef Longs pointers  # to the indexes, for use without the GIL

    cdef int64_t step(self, Matches matches, Lookup* lookup) except -1 nogil
    cdef int ask(self, Text genome, Lookup* lookup, int64_t first, int64_t last) except -1 nogil

    cdef inline int ask_all(self, Text genome, Lookup* lookup) except -1 nogil:
        return self.ask(genome, lookup, 0, self.pointers.size)
