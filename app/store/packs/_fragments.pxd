from libc.stdint cimport int64_t, uint64_t

from genodb._app.compress._blocks cimport FIRST_REFERENCE, POOL, Blocks, Sources, position_of, slot_of
from genodb._app.runtime._bases cimport Bases

cdef enum:
    WINDOW = 32  # the longest stretch that a search looks up
    FLANK = 31  # bases kept on each side of a cut, so that no window is lost to it


cdef struct Fingerprint:  # of blocks that start at 0. Moved to `p`, they have `value + p * weight`.
    uint64_t value, weight


cdef inline int64_t along(Sources sources, int64_t address) noexcept nogil:
    """Where a base lies once the references, and then the pool, are laid end to end."""
    cdef int64_t slot, place = position_of(address)
    for slot in range(FIRST_REFERENCE, sources.count if slot_of(address) == POOL else slot_of(address)):
        place += (<Bases>sources.slots[slot]).length
    return place


cdef Fingerprint fingerprint(Blocks blocks, int64_t start, int64_t end) noexcept nogil
