"""Names sequences after their headers in one pass, where nothing needs the care of `sequence_names`.

"chr1 assembled\\nchr2\\n" gives chr1 and chr2.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t

from genodb._app.compress._interner cimport Interner
from genodb._app.runtime._buffers cimport Bytes, Longs
from genodb._app.store.loose._track cimport column_of


def plain_names(const uint8_t[::1] headers, const int64_t[::1] offsets, const int64_t[::1] firsts):
    """Each header's first word. None unless all are printable ASCII, and distinct within each member.

    `offsets` are those of the headers and their end, and `firsts` number each member's first header.
    """
    cdef Bytes names = Bytes()
    cdef Longs ends = Longs([0])
    cdef Interner seen = Interner(2)
    cdef int64_t header, at, member = 0
    cdef int64_t key[2]
    cdef uint64_t hashed
    with nogil:
        for header in range(offsets.shape[0] - 1):
            while member < firsts.shape[0] and firsts[member] <= header:
                member += 1
            at, hashed = max(offsets[header], 0), 0
            while at < headers.shape[0] and 32 < headers[at] < 127:
                hashed = (hashed ^ headers[at]) * 0x100000001B3ULL
                at += 1
            key[0], key[1] = member, hashed
            if not offsets[header] < at < headers.shape[0] or headers[at] not in b" \t\n":
                break
            if seen.add(key) != header:
                break
            names.extend(&headers[at] - (at - max(offsets[header], 0)), at - max(offsets[header], 0))
            ends.push(names.size)
    return column_of(names, ends) if ends.size == offsets.shape[0] else None
