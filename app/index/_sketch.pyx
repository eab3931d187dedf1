"""Hashes k-mers so that both strands agree.

With k = 3, AACGTT has AAC, ACG, CGT and GTT. The last two are the first two on the other strand, so
there are two distinct hashes.
"""

from libc.stdint cimport int64_t, uint64_t

from genodb._app.runtime._bases cimport Bases, read_base, scramble
from genodb._app.runtime._buffers cimport Longs
from genodb._app.formats.sequences._layout cimport Layout


def hash_kmers(Layout layout not None, Bases bases not None, int k, int64_t ceiling):
    """The hashes up to `ceiling`, of 63 bits, of the k-mers that touch no mask."""
    if not 0 < k < 32:
        raise ValueError("k is 1 to 31")
    cdef Longs hashes = Longs()
    cdef uint64_t forward = 0, backward = 0, base, kept = (<uint64_t>1 << (2 * k)) - 1
    cdef int64_t masks = layout.masks.size // 3, mask, start = 0, end, position, hashed
    with nogil:
        bases.touch(0, bases.length)
        for mask in range(masks + 1):
            end = min(layout.masks.data[3 * mask], bases.length) if mask < masks else bases.length
            for position in range(start, end):
                base = read_base(bases.words, position)
                forward = (forward << 2 | base) & kept
                backward = backward >> 2 | (3 - base) << (2 * k - 2)
                hashed = scramble(min(forward, backward) + 1) >> 1
                if hashed <= ceiling and position - start >= k - 1:
                    hashes.push(hashed)
            if mask < masks:
                start = max(0, layout.masks.data[3 * mask + 1])
    return hashes.array()
