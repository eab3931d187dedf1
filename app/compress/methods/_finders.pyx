"""The finders of Wandelt and Leser, "Sequence Factorization with Multiple References".

An entry is a match and the letter after it, so a sequence's last match stops one letter early. Against
GATTACA, the genome TTACGAT is (2, 4, G), (1, 1, T). A finder may predict an entry, and so spare a lookup.
"""

cimport cython
from libc.stdint cimport int64_t

from genodb._app.compress.methods._indexes cimport Lookup
from genodb._app.compress.methods._links cimport Link, Links, key_of
from genodb._app.compress.methods._matches cimport Matches
from genodb._app.compress.methods._parser cimport Parser
from genodb._app.compress.methods._text cimport References

cdef enum:
    DELTA = 10
    SHORTEST_LOCAL = 16


cdef class Finder(Parser):
    """BASE: always asks the indexes."""

    cdef int64_t step(self, Matches matches, Lookup* lookup) except -1 nogil:
        lookup.limit -= 1
        lookup.plain = min(lookup.plain, lookup.limit)
        if matches.starts.size == 0 or not self.predict(matches, lookup):
            lookup.length = 0
            self.ask_all(matches.genome, lookup)
        matches.push(lookup.start, lookup.address, lookup.length)
        return lookup.length + 1

    cdef bint predict(self, Matches matches, Lookup* lookup) noexcept nogil:
        return False


@cython.final
cdef class LocalFinder(Finder):
    """LOMA: takes the longest match near the end of the last, if that is long enough."""

    cdef bint predict(self, Matches matches, Lookup* lookup) noexcept nogil:
        cdef int64_t expected = matches.diagonal() + lookup.start, turn, address, length
        for turn in range(2 * DELTA + 1):
            address = expected + (-(turn >> 1) - 1 if turn & 1 else turn >> 1)
            length = self.references.common(matches.genome, lookup.start, address, lookup.limit)
            if length > lookup.length:
                lookup.address, lookup.length = address, length
        return lookup.length >= SHORTEST_LOCAL


@cython.final
cdef class GraphFinder(Finder):
    """SUCC and POSI: try what followed the last entry, or its end position, in earlier genomes.

    Such an entry's match and letter occur together in no reference, so if both fit, none is longer.
    """

    cdef Links graph
    cdef bint by_position

    def __init__(self, References references not None, indexes, Links graph not None, bint by_position):
        super().__init__(references, indexes)
        self.graph, self.by_position = graph, by_position

    cdef bint predict(self, Matches matches, Lookup* lookup) noexcept nogil:
        cdef int64_t key = key_of(matches, matches.starts.size - 1, self.by_position)
        cdef Link* link = self.graph.first(key)
        while link.key:
            if (
                link.key == key
                and link.length <= lookup.limit
                and matches.genome.letter(lookup.start + link.length) == link.letter
                and link.length
                == self.references.common(matches.genome, lookup.start, link.address, link.length)
            ):
                lookup.address, lookup.length = link.address, link.length
                return True
            link = self.graph.following(link)
        return False
