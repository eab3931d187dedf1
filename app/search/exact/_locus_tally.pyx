"""Gives hits their place on a reference, and counts the distinct genomes of each place and text.

    hit of 20 bases    Ref(100, 8) Raw(T) Ref(109, 11)    lies at 100 to 120
                       Ref(100, 8) Ref(111, 12)           at 100 to 123, across a deletion
                       Raw(GA) Ref(102, 18)               at 100 to 120, as if GA were substituted
                       Pool(7, 20)                        nowhere

New sequence may borrow a few bases from anywhere, so a block counts only if its context bears it out. The
pool counts as raw. So a pack's haplotype gives what each of its genomes would give loose. A locus reads along
the query, so both strands of a contig give the same one.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.stdlib cimport llabs

from genodb._app.compress._blocks cimport FIRST_REFERENCE, Blocks, position_of, slot_of
from genodb._app.compress._interner cimport Interner
from genodb._app.runtime._bases cimport count_ones, first_bases
from genodb._app.runtime._buffers cimport Bytes, Longs, count_up_to
from genodb._app.store.loose._track cimport Track

from genodb.errors import TooLargeError

CONTEXT_BASES = CONTEXT

cdef enum:
    LONGEST_INDEL = 1000  # A longer jump is a rearrangement, and does not widen a place.
    LEAST_SUPPORT = 64  # bases copied from about one place, below which they are only borrowed from it
    PLACE = 4  # numbers of a key, before its text: reference, start, end and strand


cdef struct Run:  # of blocks on one diagonal
    int64_t shift  # from a position to its address
    int64_t address, copied  # of its lowest base within the hit; how many it has there
    int64_t around  # how many it has in the hit's context


cdef inline bint copies(Blocks blocks, int64_t start, int64_t end, int64_t address) except -1 nogil:
    """Whether a range has the bases that a source has from `address` on."""
    cdef int64_t at
    if blocks.sources.room(address) < end - start:
        return False
    blocks.sources.touch(address, end - start)
    for at in range(start, end, 32):
        if first_bases(
            blocks.read(blocks.block_at(at), at) ^ blocks.sources.read(address + at - start), end - at
        ):
            return False
    return True


cdef inline bint is_better(const Run* one, const Run* other) noexcept nogil:
    """Ties go to the lower place, whichever way a contig runs."""
    if one.copied != other.copied:
        return one.copied > other.copied
    return max(one.address, ~one.address) < max(other.address, ~other.address)


@cython.final
cdef class LocusTally:
    def __init__(self, int64_t before, int64_t length, int64_t after, int64_t genomes, int64_t memory):
        """A pattern has a motif of `before` bases, the query, and a motif of `after`."""
        if min(before, after, genomes) < 0 or not 0 < length < 1 << 28:
            raise ValueError("a pattern cannot have these sizes")
        self.before, self.length, self.after = before, length, after
        self.genomes, self.words = genomes, genomes // 64 + 1
        self.key, self.runs, self.carriers, self.letters = Longs(), Longs(), Longs(), Bytes()
        self.hits, self.wanted = Longs(), Bytes()
        self.key.fill(PLACE + (length + 7) // 8, 0)
        self.loci = Interner(self.key.size)
        self.most = memory // (8 * (self.key.size + self.words + 4))

    cdef int64_t number(
        self, Track track, int64_t start, bint reverse, int64_t floor, int64_t ceiling
    ) except -1 nogil:
        """The locus of a pattern at `start` of a track, in a sequence from `floor` to `ceiling`."""
        cdef uint8_t* text = <uint8_t*>(self.key.data + PLACE)
        cdef const char* complements = b"TGAC???N"
        cdef int64_t at, number, count, low = max(start - CONTEXT, floor)
        cdef int64_t high = min(start + self.before + self.length + self.after + CONTEXT, ceiling)
        if not 0 <= low <= start < high <= track.blocks.end():
            raise ValueError("a hit lies outside its track")
        start += self.after if reverse else self.before
        self.letters.size = 0
        track.write_letters(start, start + self.length, self.letters)
        for at in range(self.length):
            text[at] = self.letters.data[at]
            if reverse:
                text[at] = complements[self.letters.data[self.length - 1 - at] >> 1 & 7]
        count = self.gather(track, start, start + self.length, low, high)
        self.place(track, start, start + self.length, count, self.key.data)
        if self.key.data[0] >= 0:
            self.key.data[3] = self.key.data[3] ^ reverse
        number = self.loci.add(self.key.data)
        if number >= self.most:
            with gil:
                raise TooLargeError(
                    f"the query has over {self.most:,} loci; lengthen it, or allow fewer mismatches"
                )
        while self.carriers.size < self.loci.count * self.words:
            self.carriers.push(0)
        return number

    cdef int64_t gather(
        self, Track track, int64_t start, int64_t end, int64_t low, int64_t high
    ) except -1 nogil:
        """Keep and count the runs of a range that its context, from `low` to `high`, bears out."""
        cdef int64_t block = track.blocks.block_at(low), at = low, stop, shift, first, last
        cdef int64_t count = 0, kept = 0, index, other, support, least = min(LEAST_SUPPORT, (high - low) // 2)
        cdef Run* runs = NULL
        self.runs.size = 0
        while at < high:
            stop = min(high, track.blocks.starts.data[block + 1])
            shift = track.blocks.addresses.data[block] - track.blocks.starts.data[block]
            if slot_of(at + shift) >= FIRST_REFERENCE:
                if not count or runs[count - 1].shift != shift:
                    self.runs.reserve(sizeof(Run) // 8)
                    self.runs.size = self.runs.size + sizeof(Run) // 8
                    runs = <Run*>self.runs.data
                    runs[count] = Run(shift, 0, 0, 0)
                    count += 1
                first, last = max(at, start), min(stop, end)
                runs[count - 1].around += stop - at
                if first < last:
                    if at + shift < 0 or not runs[count - 1].copied:
                        runs[count - 1].address = shift + (last - 1 if at + shift < 0 else first)
                    runs[count - 1].copied += last - first
            at, block = stop, block + 1
        for index in range(count):
            support = 0
            for other in range(index, index + count):
                if llabs(runs[other % count].shift - runs[index].shift) <= LONGEST_INDEL:
                    support += runs[other % count].around
                if support >= least:
                    break
            if support < least:
                runs[index].copied = 0
        for index in range(count):
            if runs[index].copied:
                runs[kept] = runs[index]
                kept += 1
        return kept

    cdef int place(
        self, Track track, int64_t start, int64_t end, int64_t count, int64_t* found
    ) except -1 nogil:
        """The reference, start, end and strand of a range. Its ends may pass those of the reference."""
        cdef int64_t shift, address, low, high, index, best = 0, whole = -1, first, last
        cdef const Run* runs = <Run*>self.runs.data
        found[0], found[1], found[2], found[3] = -1, 0, 0, 0
        if not count:
            return 0
        cdef bint doubtful = count > 1 and track.unknown(start, end) == end
        for index in range(count):
            if is_better(runs + index, runs + best):
                best = index
            # Parses differ in where they put an indel in a repeat, so one that changes nothing is ignored.
            if doubtful and (whole < 0 or is_better(runs + index, runs + whole)):
                if copies(track.blocks, start, end, start + runs[index].shift):
                    whole = index
        first = last = best = best if whole < 0 else whole
        for index in range(count if whole < 0 else 0):
            if llabs(runs[index].shift - runs[best].shift) <= LONGEST_INDEL:
                first, last = min(first, index), max(last, index)
        low, high = start + runs[first].shift, end + runs[last].shift
        if high <= low:  # It jumps back, as into a tandem copy.
            low, high = start + runs[best].shift, end + runs[best].shift
        address = runs[best].address
        if address < 0:
            low, high, address = -high, -low, ~address
        shift = position_of(address) - address
        found[0], found[3] = slot_of(address) - FIRST_REFERENCE, runs[best].address < 0
        found[1], found[2] = low + shift, high + shift
        return 0

    cdef int carry(self, int64_t locus, int64_t genome, int64_t start, bint reverse) except -1 nogil:
        """A genome has the pattern at `start` of the scope."""
        if not 0 <= genome < self.genomes:
            raise ValueError("there is no such genome")
        cdef int64_t* words = self.carriers.data + locus * self.words
        words[genome >> 6] |= <uint64_t>1 << (genome & 63)
        if locus < self.wanted.size and self.wanted.data[locus]:
            self.hits.push(start + (self.after if reverse else self.before))
            self.hits.push(reverse)
        return 0

    def keep_hits(self, const uint8_t[:] wanted):
        """Of these rows of `table`, from now on."""
        cdef int64_t locus
        self.wanted.size = 0
        for locus in range(wanted.shape[0]):
            self.wanted.push(wanted[locus])

    def kept_hits(self):
        """Rows of the query's start in the scope, and its strand. A hit may come twice."""
        return self.hits.array().reshape(-1, 2)

    def add(
        self,
        Track track not None,
        int64_t origin,
        const int64_t[:] starts,
        const int64_t[:] reverse,
        int64_t genome,
    ):
        """A genome's hits, in a track that begins at `origin` of the scope."""
        cdef int64_t row, cut, floor, locus
        cdef const int64_t* cuts = track.cuts.data
        with nogil:
            for row in range(min(starts.shape[0], reverse.shape[0])):
                cut = count_up_to(cuts, track.cuts.size, starts[row])
                if cut == track.cuts.size:
                    raise ValueError("a hit lies outside its track")
                floor = cuts[cut - 1] if cut else 0
                locus = self.number(track, starts[row], reverse[row] != 0, floor, cuts[cut])
                self.carry(locus, genome, origin + starts[row], reverse[row] != 0)

    def table(self):
        """Rows of reference or -1, start, end, strand and then the text's bytes; and each row's carriers."""
        cdef Longs counts = Longs()
        cdef int64_t locus, word
        with nogil:
            counts.fill(self.loci.count, 0)
            for locus in range(self.loci.count):
                for word in range(locus * self.words, (locus + 1) * self.words):
                    counts.data[locus] = counts.data[locus] + count_ones(self.carriers.data[word])
        return self.loci.keys.array().reshape(-1, self.key.size), counts.array()
