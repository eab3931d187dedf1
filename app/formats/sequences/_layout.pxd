cimport cython
from libc.stdint cimport int64_t

from genodb._app.runtime._buffers cimport Bytes, Longs

cdef enum:
    HEADER = -1  # in place of a width


@cython.final
cdef class Layout:
    cdef public int64_t length
    cdef public Longs marks, lines, lower, uracil, masks
    cdef public Bytes headers, filler
