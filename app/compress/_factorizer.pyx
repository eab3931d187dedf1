"""The default parse: follow the last match through small differences, and ask k-mer tables otherwise.

    reference  GATTACAGGC T TCAGGATCCA...
    genome     GATTACAGGC A TCAGGATCCA...     Ref(0, 10) Raw(A) Ref(11, ...)

What it writes for a difference depends only on the bases around it, on either strand, so genomes that
share a variant share its junction. With a pool, it moves long raw blocks there and matches against them.
"""

cimport cython
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport llabs

from genodb._app.compress._aligner cimport Aligner, Match
from genodb._app.compress._blocks cimport (
    FIRST_REFERENCE, POOL, RAW, SLOTS, VOID, VOID_LENGTH, Blocks, address_of,
)
from genodb._app.runtime._bases cimport LOW_BITS, Bases, first_bases, read_word, trailing_zeros
from genodb._app.formats.sequences._layout cimport Layout
from genodb._app.index._kmers cimport SIFTED, WAYS, KmerTable

cdef enum:
    NOWHERE = 0  # as an address: no match to follow
    SURE = 32  # a match this long needs no second opinion
    SURE_BITS = 100  # nor does one that scores this
    SEED_BITS = 64  # what a jump and the return from it cost
    NEAR = 1 << 12  # a jump within this costs half as much
    LONG_RAW = 32  # from here on, raw bases go to the pool, and masked ones to the void
    PATIENCE = 16  # positions that may still bring a better seed than the first


@cython.final
cdef class Factorizer:
    cdef readonly Blocks blocks
    cdef list tables
    cdef void* table_at[SLOTS]
    cdef int first_table, table_end
    cdef KmerTable pool_table
    cdef Aligner aligner
    cdef int64_t done  # positions of the frame that have blocks
    cdef int64_t expected  # the address that follows the last match
    cdef int64_t probed  # each position is looked up at most once

    def __init__(self, tables, KmerTable pool_table=None):
        """`tables` has one table for each reference."""
        cdef KmerTable table
        self.blocks = Blocks([table.bases for table in tables], pool_table and pool_table.bases)
        self.pool_table = pool_table
        self.tables = [pool_table, *tables]
        self.first_table = FIRST_REFERENCE if pool_table is None else POOL
        self.table_end = POOL + len(self.tables)
        for slot, table in enumerate(self.tables, POOL):
            self.table_at[slot] = <void*>table

    def add(self, Layout layout not None, Bases bases not None):
        """Append the blocks of a frame, which follows the last one added."""
        cdef int64_t mark, end
        self.aligner = Aligner(self.blocks.sources, bases, layout)
        self.done = 0
        with nogil:
            for mark in range(layout.marks.size + 1):
                end = layout.marks.data[mark] if mark < layout.marks.size else bases.length
                self.aligner.end = max(self.done, min(end, bases.length))
                self.parse_sequence(mark == 0)
        self.aligner = None

    cdef int parse_sequence(self, bint continued) except -1 nogil:
        cdef Match match
        cdef int64_t length = self.aligner.forward(self.done, self.expected) if self.expected else 0
        self.probed = self.done
        if length >= (1 if continued else SURE):
            self.write(Match(self.done, self.expected, length, 0), False)
        elif not continued:
            self.expected = NOWHERE
        while self.done < self.aligner.end:
            self.next_match(&match)
            if match.length == 0:
                self.write_raw(self.aligner.end)
            else:
                self.write(match, True)
        return 0

    cdef int next_match(self, Match* match) except -1 nogil:
        cdef Match seed
        cdef int64_t position = self.done, length
        match.length = 0
        if self.expected != NOWHERE:
            length = self.aligner.forward(position + 1, self.expected + 1)
            if length >= SURE and self.aligner.compare(position, self.expected) & 1:
                match[0] = Match(position + 1, self.expected + 1, length, 0)
                return 0
            match[0] = self.aligner.nearby(position, self.expected)
        if match.length == 0:
            return self.cross_raw(match)
        if match.length < SURE and match.score < SURE_BITS and match.start + match.length < self.aligner.end:
            self.best_seed(match.start + match.length + 1, &seed)
            if seed.length and seed.address - seed.start != match.address - match.start:
                if seed.score > self.aligner.spread(match.start, match.address, match.start).score:
                    match[0] = seed
        return 0

    cdef int cross_raw(self, Match* match) except -1 nogil:
        """Find the first match after a stretch too different for `Aligner.nearby`, if there is one."""
        cdef int64_t position = self.done, address
        while match.length == 0 and position < self.aligner.end:
            if self.expected == NOWHERE or not self.blocks.sources.room(self.expected + position - self.done):
                # With no match to follow, nothing can be found under a mask.
                while position + 32 < self.aligner.end and self.aligner.masked(position) == LOW_BITS:
                    position += 32
                    self.probed = max(self.probed, position)
            position += 16
            self.best_seed(position, match)
            address = self.expected + position - self.done
            if match.length == 0 and self.expected != NOWHERE:
                if first_bases(self.aligner.compare(position, address), 8) == 0:
                    match[0] = self.aligner.spread(position, address, self.done)
                    if match.score < SEED_BITS // 2:
                        match.length = 0
        return 0

    cdef int best_seed(self, int64_t until, Match* best) except -1 nogil:
        """The best match through a k-mer that starts before `until`, scored net of the jump."""
        cdef int64_t position = max(self.probed, self.done), first, end
        cdef int present
        best[0] = Match(0, 0, 0, 0)
        while position < min(until, self.aligner.end):
            first, end = position, min(until, self.aligner.end, position + SIFTED)
            present = self.sift(first, end)
            while present and first + trailing_zeros(present) < until:
                position = first + trailing_zeros(present)
                if best.length:
                    self.improve(position, best)
                elif self.improve(position, best):
                    until = position + PATIENCE
                present &= present - 1
            position = min(end, until)
        self.probed = position
        return 0

    cdef inline int sift(self, int64_t start, int64_t end) noexcept nogil:
        """A bit for each of these positions whose k-mer a table may have."""
        cdef int slot, present = 0
        cdef int64_t count
        for slot in range(self.first_table, self.table_end):
            count = min(end, self.aligner.end - (<KmerTable>self.table_at[slot]).k + 1) - start
            if count > 0:
                present |= (<KmerTable>self.table_at[slot]).sift(self.aligner.bases.words, start, count)
        return present

    cdef bint improve(self, int64_t position, Match* best) noexcept nogil:
        """Try the places of the k-mer here, if it is whole and unmasked. Tells whether there is a best."""
        cdef Match match
        cdef int64_t found[WAYS]
        cdef uint64_t word = read_word(self.aligner.bases.words, position)
        cdef int64_t address
        cdef int slot, way, k
        for slot in range(self.first_table, self.table_end):
            k = (<KmerTable>self.table_at[slot]).k
            if position + k > self.aligner.end or first_bases(self.aligner.masked(position), k):
                continue
            for way in range((<KmerTable>self.table_at[slot]).find(word, found)):
                address = address_of(slot, found[way]) if found[way] >= 0 else ~address_of(slot, ~found[way])
                if best.length and address - position == best.address - best.start:
                    continue
                match = self.aligner.spread(position, address, self.done)
                match.score -= SEED_BITS // 2 if llabs(match.address - self.expected) < NEAR else SEED_BITS
                if match.length and match.score > best.score:
                    best[0] = match
        return best.length > 0

    cdef int write(self, Match match, bint may_slide) except -1 nogil:
        if may_slide and match.address < 0 and self.expected < 0:
            self.slide(&match)
        self.write_raw(match.start)
        self.blocks.push(match.address, match.length)
        self.done += match.length
        self.expected = match.address + match.length
        return 0

    cdef void slide(self, Match* match) noexcept nogil:
        """Move an insertion or deletion in a repeat to where a parse of the other strand puts it."""
        cdef int64_t last = self.blocks.addresses.size - 1, distance
        if last < 0 or self.blocks.addresses.data[last] >= 0:
            return
        if match.start != self.done and match.address != self.expected:
            return
        distance = min(self.done, self.blocks.end() - self.blocks.starts.data[last]) - 1
        distance = self.aligner.backward(match.start, match.address, distance)
        self.blocks.starts.data[last + 1] = self.blocks.end() - distance
        self.done -= distance
        match[0] = Match(match.start - distance, match.address - distance, match.length + distance, 0)

    cdef int write_raw(self, int64_t end) except -1 nogil:
        cdef int64_t stop
        while self.done < end:
            stop = self.done
            while stop < end and self.aligner.masked(stop) != LOW_BITS:
                stop += 1 if self.aligner.masked(stop) else 32
            self.write_bases(min(stop, end))
            stop = self.done
            while stop < end and self.aligner.masked(stop) & 1:
                stop += trailing_zeros((self.aligner.masked(stop) ^ LOW_BITS) | <uint64_t>1 << 62) >> 1
            stop = min(stop, end, self.done + VOID_LENGTH)
            self.blocks.push(address_of(VOID, 0), stop - self.done)
            self.done = stop
        return 0

    cdef int write_bases(self, int64_t end) except -1 nogil:
        cdef int64_t length = end - self.done
        cdef bint pooled = self.pool_table is not None and length >= LONG_RAW
        cdef void* target = <void*>self.blocks.sources.pool if pooled else <void*>self.blocks.sources.raw
        cdef int64_t address = address_of(POOL if pooled else RAW, (<Bases>target).length)
        cdef uint64_t word
        while self.done < end:
            # What lies under a mask depends on the earlier parse, so it must not be kept.
            word = read_word(self.aligner.bases.words, self.done) & ~(3 * self.aligner.masked(self.done))
            (<Bases>target).append_word(word, min(32, end - self.done))
            self.done += 32
        self.done = end
        if pooled:
            self.pool_table.catch_up()
        return self.blocks.push(address, length)
