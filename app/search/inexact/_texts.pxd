cimport cython
from libc.stdint cimport int64_t, uint8_t


cdef inline int set_of(uint8_t letter) noexcept nogil:
    """A, C, G and T as sets of one base. N is the empty set, so it matches nothing."""
    return (0x4821 >> ((letter & 14) << 1)) & 15


@cython.final
cdef class Pace:
    cdef object stop
    cdef int64_t work

    cdef inline int spend(self, int64_t work) except -1 nogil:
        self.work += work
        if self.work >> 24:
            self.work = 0
            with gil:
                self.stop()
        return 0
