cimport cython
from libc.stdint cimport int64_t

from genodb._app.compress.methods._matches cimport Matches
from genodb._app.runtime._bases cimport scramble
from genodb._app.runtime._buffers cimport Longs


cdef struct Link:
    int64_t key  # 0 in an empty row
    int64_t address, length, letter


cdef inline int64_t key_of(Matches matches, int64_t match, bint by_position) noexcept nogil:
    """What an entry is known by: where its match ends, or all of it."""
    cdef int64_t end = matches.addresses.data[match] + matches.lengths.data[match]
    if by_position:
        return end
    cdef int64_t letter = matches.genome.letter(matches.end(match))
    return scramble(scramble(end) + (matches.lengths.data[match] << 8 | letter)) | 1


@cython.final
cdef class Links:
    cdef Longs table
    cdef int64_t rows

    cdef inline Link* first(self, int64_t key) noexcept nogil:
        """From here to the next empty row lie all links with this key, among others."""
        return <Link*>self.table.data + scramble(key) % <unsigned long long>self.rows

    cdef inline Link* following(self, Link* link) noexcept nogil:
        return link + 1 if link + 1 < <Link*>self.table.data + self.rows else <Link*>self.table.data
