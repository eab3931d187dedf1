"""What a parser finds: matches in the genome's order, with literal letters between them.

    reference  GATTACAGGC
    genome     TTACTNGGC      matches (start 0, at 2, length 4) and (6, at 7, length 2)

In the multi-reference paper's terms these are the entries (2, 4, T), (0, 0, N) and (7, 2, C). Each
entry has one literal letter, so to count entries is to count what no match covers.
"""

cimport cython
from libc.stdint cimport int64_t

from genodb._app.compress._blocks cimport VOID, VOID_LENGTH, Blocks, address_of
from genodb._app.compress.methods._text cimport Text
from genodb._app.runtime._bases cimport read_base
from genodb._app.runtime._buffers cimport Longs, count_up_to


@cython.final
cdef class Matches:
    def __cinit__(self, Text genome not None):
        self.genome, self.starts, self.addresses, self.lengths = genome, Longs(), Longs(), Longs()

    def count_entries(self):
        return self.genome.bases.length - int(self.lengths.array().sum())

    def blocks(self, references, int64_t start, int64_t end, int64_t shortest_jump=0):
        """Of a range. A match shorter than `shortest_jump` is raw, unless in line with the last."""
        cdef Blocks blocks = Blocks(references)
        cdef int64_t match = max(0, count_up_to(self.starts.data, self.starts.size, start) - 1)
        cdef int64_t diagonal = 0, line, first, last
        if not 0 <= start <= end <= self.genome.bases.length:
            raise ValueError("the range lies outside the genome")
        with nogil:
            while match < self.starts.size and self.starts.data[match] < end:
                first, last = max(start, self.starts.data[match]), min(end, self.end(match))
                line = self.addresses.data[match] - self.starts.data[match]
                if first < last and (line == diagonal or self.lengths.data[match] >= shortest_jump):
                    self.fill(blocks, start, first, diagonal)
                    blocks.push(line + first, last - first)
                    start, diagonal = last, line
                match += 1
            self.fill(blocks, start, end, diagonal)
        return blocks

    cdef int fill(self, Blocks blocks, int64_t start, int64_t end, int64_t diagonal) except -1 nogil:
        """Write what follows a match. It runs on under masks, and over a literal that it could have had."""
        cdef int64_t segment, length
        if start < end and diagonal and blocks.sources.room(diagonal + start):
            if <int>(blocks.sources.read(diagonal + start) & 3) == read_base(self.genome.bases.words, start):
                blocks.push(diagonal + start, 1)
                start += 1
        while start < end:
            segment = self.genome.segment_at(start)
            length = min(end, self.genome.bounds.data[segment + 1]) - start
            if not self.genome.letters.data[segment]:
                blocks.push_raw(self.genome.bases, start, length)
            elif diagonal and blocks.sources.room(diagonal + start) >= length:
                blocks.push(diagonal + start, length)
            else:
                length = min(length, VOID_LENGTH)
                blocks.push(address_of(VOID, 0), length)
            start += length
        return 0
