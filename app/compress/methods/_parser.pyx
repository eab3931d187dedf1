"""The loop that the papers' methods share, and the three methods that are more than a finder.

With the reference AGACATACCTACATAC and a minimum of 5, `MinimumMatch` parses ACCTACACCCTAGACACC as
Ref(6, 7) Raw(CCCT) Ref(0, 5) Raw(CC).
"""

cimport cython
from libc.stdint cimport int64_t

from genodb._app.compress.methods._indexes cimport Index, Lookup
from genodb._app.compress.methods._matches cimport Matches
from genodb._app.compress.methods._text cimport References, Text
from genodb._app.runtime._buffers cimport Longs

cdef enum:
    # The adaptive paper's settings.
    LOCAL_REACH = 7
    LOCAL_LENGTH = 20
    RAW_LENGTH = 25  # a block change needs a longer match than this


cdef class Parser:
    """Holds nothing of a genome, so threads may share it."""

    def __init__(self, References references not None, indexes):
        self.references, self.indexes, self.pointers = references, tuple(indexes), Longs()
        for index in self.indexes:
            self.pointers.push(<int64_t><void*><Index?>index)

    def parse(self, Text genome not None):
        cdef Matches matches = Matches(genome)
        cdef int64_t segment = 0, position, end
        cdef Lookup lookup
        cdef bint masked
        with nogil:
            while segment < genome.segments:
                position = genome.bounds.data[segment]
                masked = genome.letters.data[segment] and not genome.by_letter
                segment += 1
                while not genome.opens.data[segment]:
                    segment += 1
                end = genome.bounds.data[segment]
                while position < end and not masked:
                    lookup = Lookup(position, end - position, genome.plain_length(position), 0, 0)
                    position += self.step(matches, &lookup)
        return matches

    cdef int64_t step(self, Matches matches, Lookup* lookup) except -1 nogil:
        """Add at most one match, and return how many positions are then done."""
        with gil:
            raise NotImplementedError

    cdef int ask(self, Text genome, Lookup* lookup, int64_t first, int64_t last) except -1 nogil:
        cdef int64_t number
        for number in range(max(first, 0), min(last, self.pointers.size)):
            if lookup.length < lookup.limit:
                (<Index><void*>self.pointers.data[number]).improve(genome, lookup)
        return 0


@cython.final
cdef class Greedy(Parser):
    """HiRGC's parse: the longest match of any candidate, and then always one literal."""

    cdef int64_t step(self, Matches matches, Lookup* lookup) except -1 nogil:
        self.ask_all(matches.genome, lookup)
        matches.push(lookup.start, lookup.address, lookup.length)
        return lookup.length + 1


@cython.final
cdef class MinimumMatch(Parser):
    """Wandelt and Leser, "String Searching in Referentially Compressed Genomes", algorithm 1."""

    cdef int64_t minimum

    def __init__(self, References references not None, indexes, int64_t minimum):
        super().__init__(references, indexes)
        self.minimum = max(minimum, 1)

    cdef int64_t step(self, Matches matches, Lookup* lookup) except -1 nogil:
        self.ask_all(matches.genome, lookup)
        if lookup.length < self.minimum:
            return max(self.minimum - 1, 1)
        matches.push(lookup.start, lookup.address, lookup.length)
        return lookup.length


@cython.final
cdef class Adaptive(Parser):
    """Wandelt and Leser, "Adaptive efficient compression of genomes". Each index is a reference block."""

    cdef int64_t step(self, Matches matches, Lookup* lookup) except -1 nogil:
        cdef int64_t expected = matches.diagonal() + lookup.start, skipped, address, length, block = -2
        if matches.starts.size:
            for skipped in range(min(LOCAL_REACH + 1, lookup.limit)):
                for address in range(expected - LOCAL_REACH, expected + LOCAL_REACH + 1):
                    length = self.references.common(
                        matches.genome, lookup.start + skipped, address, lookup.limit - skipped
                    )
                    if length >= LOCAL_LENGTH:
                        matches.push(lookup.start + skipped, address, length)
                        return skipped + length
            block = self.block_of(expected)
            self.ask(matches.genome, lookup, block - 1, block + 2)
        if lookup.length <= RAW_LENGTH:
            self.ask(matches.genome, lookup, 0, block - 1)
            self.ask(matches.genome, lookup, block + 2, self.pointers.size)
        if lookup.length <= RAW_LENGTH:
            return RAW_LENGTH
        matches.push(lookup.start, lookup.address, lookup.length)
        return lookup.length

    cdef int64_t block_of(self, int64_t address) noexcept nogil:
        cdef int64_t block
        cdef void* index
        for block in range(self.pointers.size):
            index = <void*>self.pointers.data[block]
            if address < (<Index>index).origin + (<Index>index).end:
                return block
        return self.pointers.size - 1
