"""Codes sequence that no reference has: each base by the few before it."""

from libc.stdint cimport int64_t

from genodb._app.compress._range_coder cimport Odds, RangeCoder
from genodb._app.runtime._bases cimport Bases, read_base

cdef enum:
    ORDER = 3


def code_pool(RangeCoder coder not None, Bases pool not None, int64_t length):
    """Encode the first `length` bases of `pool`, or decode as many onto its end."""
    cdef Odds odds[1 << (2 * ORDER)][4]
    cdef int64_t index
    cdef int before = 0, base = 0
    for index in range(4 << (2 * ORDER)):
        odds[index >> 2][index & 3] = Odds(0, 0)
    if not coder.decoding:
        pool.touch(0, length)
    with nogil:
        for index in range(length):
            if coder.decoding:
                base = coder.tree(odds[before], 2, 0)
                pool.append_word(base, 1)
            else:
                base = coder.tree(odds[before], 2, read_base(pool.words, index))
            before = (before << 2 | base) & ((1 << (2 * ORDER)) - 1)
