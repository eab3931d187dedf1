cimport cython
from libc.stdint cimport int64_t

from genodb._app.runtime._bases cimport Bases


@cython.final
cdef class Span:
    cdef readonly Bases bases  # the whole reference
    cdef readonly int64_t start, handover, end
