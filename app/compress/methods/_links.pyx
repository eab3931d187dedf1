"""The multi-reference paper's graph of entries, as a hash table that threads share and never change.

A genome with the entries (0, 8, C), (10, 13, T), (24, 11, A) gives one edge: from (0, 8, C), or from
the position 8, to (10, 13, T). The last entry is left out, since its match may not be the longest.
"""

cimport cython
from libc.stdint cimport int64_t
from libc.string cimport memcmp

from genodb._app.compress._blocks cimport FIRST_REFERENCE, address_of
from genodb._app.compress.methods._matches cimport Matches
from genodb._app.runtime._buffers cimport Longs


cdef int push(Longs links, int64_t key, int64_t address, int64_t length, int64_t letter) except -1 nogil:
    links.push(key)
    links.push(address)
    links.push(length)
    return links.push(letter)


def edges(Matches matches not None, bint by_position):
    """Links from each entry to the next."""
    cdef Longs links = Longs()
    cdef int64_t match, end
    with nogil:
        for match in range(1, matches.starts.size):
            end = matches.end(match)
            if matches.starts.data[match] == matches.end(match - 1) + 1 and not matches.genome.closes(end):
                push(
                    links,
                    key_of(matches, match - 1, by_position),
                    matches.addresses.data[match],
                    matches.lengths.data[match],
                    matches.genome.letter(end),
                )
    return links


def anchors(Matches matches not None, int number):
    """Links from each entry of the factorized reference with this number to where it stands there."""
    cdef Longs links = Longs()
    cdef int64_t match, address
    with nogil:
        for match in range(matches.starts.size):
            address = address_of(FIRST_REFERENCE + number, matches.starts.data[match])
            push(links, key_of(matches, match, False), address, matches.lengths.data[match], 0)
    return links


@cython.final
cdef class Links:
    def __init__(self, lists=(), Links earlier=None):
        """The distinct links of `lists` and of `earlier`."""
        cdef Longs links
        cdef Link* link
        cdef Link* row
        cdef int64_t index, count = 0
        lists = [*lists] if earlier is None else [earlier.table, *lists]
        for links in lists:
            for index in range(links.size // 4):
                count += links.data[4 * index] != 0
        self.rows, self.table = count * 3 // 2 + 1, Longs()
        self.table.fill(4 * self.rows, 0)
        for links in lists:
            with nogil:
                for index in range(links.size // 4):
                    link = <Link*>links.data + index
                    if link.key:
                        row = self.first(link.key)
                        while row.key and memcmp(row, link, sizeof(Link)):
                            row = self.following(row)
                        row[0] = link[0]

    @property
    def size(self):
        """In bytes."""
        return self.rows * sizeof(Link)
