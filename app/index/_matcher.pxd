cimport cython
from libc.stdint cimport int64_t, uint64_t

from genodb._app.index._rows cimport Rows
from genodb._app.index._span cimport Span


@cython.final
cdef class Matcher:
    cdef Rows rows
    cdef Span span

    # The length of the longest prefix of query[start:end] that starts in this part. `found` gets a
    # position of it in the whole reference, or -1 with the length 0. The longest over all parts is
    # the longest in the reference. `query` is laid out and padded as the words of Bases.
    cdef int64_t match_words(
        self, const uint64_t* query, int64_t start, int64_t end, int64_t* found
    ) except -1 nogil
