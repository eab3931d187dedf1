"""Where kernels put hits. Each is one number, its key, so that sorting keys orders hits.

From the top: 10 bits of query, 50 of position in the scope, 1 of strand and 2 of case.
"""

cimport cython
from libc.stdint cimport int64_t

from genodb._app.runtime._buffers cimport Longs


@cython.final
cdef class Sink:
    def __init__(self, int64_t room=-1):
        """Without `room`, hits are only counted."""
        self.found, self.room = Longs(), room

    @property
    def cases(self):
        """Hits inside a referential block, inside a raw block, and across a boundary."""
        return [self.counts[INSIDE], self.counts[IN_RAW], self.counts[OVERLAP]]

    def keys(self):
        """In no order. None if they were too many."""
        return None if self.is_full() else self.found.array()
