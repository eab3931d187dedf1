"""Codes blocks as the junctions between them.

Ref(6, 7) Raw(CCCT) Ref(0, 5) is: open at 6; after 7 bases leave, write CCCT, rejoin at 0; end. A
substitution, the commonest junction, is its distance from the last, one flag and its base.

A loose frame has a coder to itself. A pack has one for all its genomes, whose `Haplotypes` say most
junctions in a fraction of a bit, so that only new ones are spelled out here.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t, uint64_t
from libc.stdlib cimport llabs

from genodb._app.compress._blocks cimport (
    FIRST_REFERENCE, POOL, RAW, VOID, Blocks, address_of, position_of, slot_of,
)
from genodb._app.compress._haplotypes cimport END, Haplotypes
from genodb._app.compress._junctions cimport LONGEST_LITERAL, UNKNOWN, Junction
from genodb._app.compress._range_coder cimport Number, Odds, RangeCoder, bit_length
from genodb._app.runtime._bases cimport Bases, first_bases
from genodb._app.runtime._buffers cimport Longs, damaged

cdef enum:
    # What a rejoining address is coded against.
    DIAGONAL = 0  # as many bases on as the literal has
    SAME = 1  # where the junction left: an insertion
    FRONTIER = 2  # the first base of the pool that no block has used
    VOID_START = 3
    DEPARTURE = 4  # where one of the last three long jumps left from
    NOTHING = 7
    LONG_JUMP = 256


@cython.final
cdef class BlockCoder:
    cdef RangeCoder coder
    cdef Haplotypes haplotypes
    cdef Blocks blocks
    cdef int64_t position, block, end, enough
    cdef int64_t address  # of `position`
    cdef int64_t frontier, usual_gap
    cdef int64_t departures[3]
    cdef Longs openings  # where the last genome's sequences began
    cdef Odds more_odds[2]
    cdef Number gaps[6][4]
    cdef Odds phases[3][4]
    cdef Odds substitution_odds[4][2]
    cdef Odds changes[4][4]
    cdef Number lengths[3]
    cdef Odds anchors[4][3][8]
    cdef Number distances[8]
    cdef Odds slot_odds[64]
    cdef Odds letters[3][4][4]
    cdef bint last_plain, shares_pool

    def __init__(self, RangeCoder coder not None, Haplotypes haplotypes=None, bint shares_pool=False):
        """With `shares_pool`, other coders use the pool too, so a block may start past the frontier."""
        self.shares_pool = shares_pool
        self.coder, self.haplotypes, self.openings = coder, haplotypes, Longs()
        self.address = address_of(FIRST_REFERENCE, 0)

    def code(self, Blocks blocks not None, const int64_t[::1] marks, int64_t length, enough=None):
        """Encode `length` positions of `blocks`, or decode into them. Sequences start at `marks`.

        A decoder may stop once it has `enough` positions, and is then of no further use.
        """
        cdef int64_t mark
        if blocks.end() != (0 if self.coder.decoding else length):
            raise ValueError("the blocks do not fit their length")
        self.blocks, self.position, self.block = blocks, 0, 0
        self.enough = enough if self.coder.decoding and enough is not None else INT64_MAX
        with nogil:
            for mark in range(marks.shape[0] + 1):
                self.end = marks[mark] if mark < marks.shape[0] else length
                if not self.position <= self.end <= length:
                    damaged("sequences are out of order")
                if self.position >= self.enough:
                    break
                if self.position < self.end:
                    self.code_sequence(mark)
        if self.haplotypes is not None:
            self.haplotypes.genomes += 1
        self.blocks = None

    cdef int code_sequence(self, int64_t ordinal) except -1 nogil:
        cdef Junction junction = Junction(0, 0, 0, 0)
        cdef int64_t number = UNKNOWN, limit
        while self.openings.size <= ordinal:
            self.openings.push(self.address)
        self.address = self.openings.data[ordinal]
        if not self.coder.decoding:
            junction = self.read_junction(0)
        self.spell(&junction, True)
        self.openings.data[ordinal] = self.address
        while self.position < min(self.end, self.enough):
            limit = self.address + self.end - self.position
            if not self.coder.decoding:
                junction = self.read_junction(self.block_end(self.position) - self.position)
                number = END if junction.leave == limit else UNKNOWN
            if self.haplotypes is None:
                if self.coder.bit(
                    self.more_odds + (limit - self.address > 4 * self.usual_gap), number == END
                ):
                    number = END
            else:
                if number != END and not self.coder.decoding:
                    number = self.haplotypes.find(junction)
                number = self.haplotypes.code(self.coder, number, self.address, limit)
            if number == END:
                self.copy(limit - self.address)
            elif number == UNKNOWN:
                self.copy(self.code_gap(junction.leave - self.address))
                self.spell(&junction, False)
                if self.haplotypes is not None and junction.length <= LONGEST_LITERAL:
                    self.haplotypes.follow(self.haplotypes.junctions.add(junction), False)
            else:
                junction = self.haplotypes.junctions.get(number)
                self.copy(junction.leave - self.address)
                self.write(junction.literal, junction.length)
                self.rejoin(junction)
        if self.haplotypes is not None:
            self.haplotypes.close_sequence()
        return 0

    cdef int64_t block_end(self, int64_t position) noexcept nogil:
        """Move on to the block that holds `position`, and return its end within the sequence."""
        while self.blocks.starts.data[self.block + 1] <= position:
            self.block += 1
        return min(self.blocks.starts.data[self.block + 1], self.end)

    cdef Junction read_junction(self, int64_t gap) noexcept nogil:
        """The encoder's junction that leaves `gap` bases from here."""
        cdef int64_t start = self.position + gap, stop = start, block = self.block
        cdef Junction junction = Junction(self.address + gap, 0, 0, 0)
        while stop < self.end:
            if self.blocks.starts.data[block + 1] > stop:
                if slot_of(self.blocks.addresses.data[block]) != RAW:
                    break
                stop = min(self.blocks.starts.data[block + 1], self.end)
            block += 1
        junction.length = stop - start
        junction.rejoin = junction.leave + junction.length
        if stop < self.end:
            junction.rejoin = self.blocks.addresses.data[block] + stop - self.blocks.starts.data[block]
        if junction.length == 1:
            # `Blocks.read` would go on into the reference, which is seldom in the cache.
            block = self.block
            while self.blocks.starts.data[block + 1] <= start:
                block += 1
            junction.literal = self.blocks.sources.read(
                self.blocks.addresses.data[block] + start - self.blocks.starts.data[block]
            ) & 3
        elif junction.length:
            junction.literal = first_bases(self.blocks.read(self.block, start), junction.length)
        return junction

    cdef int copy(self, int64_t length) except -1 nogil:
        if not 0 < length <= self.end - self.position or slot_of(self.address) == RAW:
            damaged("a block overruns its sequence")
        if self.coder.decoding:
            self.blocks.push(self.address, length)
        if slot_of(self.address) == POOL:
            self.frontier = max(
                self.frontier, position_of(self.address) + (length if self.address > 0 else 1)
            )
        self.usual_gap = (self.usual_gap + min(length, 4 * self.usual_gap + 64)) >> 1
        self.position += length
        self.address += length
        return 0

    cdef int write(self, uint64_t word, int64_t length) except -1 nogil:
        if length > self.end - self.position:
            damaged("a literal overruns its sequence")
        if self.coder.decoding and length:
            self.blocks.push_word(word, length)
        self.position += length
        return 0

    cdef void rejoin(self, Junction junction) noexcept nogil:
        if llabs(junction.rejoin - junction.leave) >= LONG_JUMP:
            self.departures[2], self.departures[1] = self.departures[1], self.departures[0]
            self.departures[0] = junction.leave
        self.address = junction.rejoin

    cdef int64_t code_gap(self, int64_t gap) except -1 nogil:
        """In threes, since substitutions in genes favour a codon's third base."""
        cdef int pace = max(0, min(5, (bit_length(self.usual_gap) - 3) * 2 // 3)), horizon = 0
        if self.haplotypes is not None and self.haplotypes.horizon:
            horizon = 1 + (self.haplotypes.horizon > self.usual_gap // 2)
            horizon += self.haplotypes.horizon > 2 * self.usual_gap
        cdef int64_t threes = self.coder.number(&self.gaps[pace][horizon], gap // 3)
        cdef int phase = 2
        cdef Odds* odds = self.phases[(threes > 0) + (threes > 64)]
        if not self.coder.bit(odds, gap % 3 == 2):
            phase = self.coder.bit(odds + 1, gap % 3 == 1)
        return 3 * threes + phase

    cdef int64_t context(self, int64_t address, int64_t length) except -1 nogil:
        """Up to 31 bases of a source, or zeros where the decoder or the encoder may lack them."""
        if slot_of(address) == RAW or self.blocks.sources.room(address) < length:
            return 0
        if (
            slot_of(address) == POOL
            and max(position_of(address), position_of(address + length - 1)) >= self.frontier
        ):
            return 0
        self.blocks.sources.touch(address, length)
        return first_bases(self.blocks.sources.read(address), length)

    cdef int spell(self, Junction* junction, bint opening) except -1 nogil:
        """Code a junction that leaves from here."""
        cdef int place = 3 if opening else min(max(slot_of(self.address) - VOID, 0), 2), kind
        cdef uint64_t around = self.context(self.address - 1, 3), base = (around >> 2) & 3
        junction.leave = self.address
        self.last_plain = self.coder.bit(
            &self.substitution_odds[place][self.last_plain],
            junction.length == 1 and junction.rejoin == junction.leave + 1 and junction.literal != base,
        )
        if self.last_plain:
            # A transition flips the high bit, and is likelier still in CG, which is 0b1001.
            kind = 2 if around >> 2 == 0b1001 or around & 15 == 0b1001 else base == 1 or base == 2
            if self.coder.bit(self.changes[kind], junction.literal == base ^ 2):
                junction.literal = base ^ 2
            else:
                junction.literal = (
                    base ^ (1 + 2 * self.coder.bit(self.changes[kind] + 1, junction.literal == base ^ 3))
                )
            junction.length, junction.rejoin = 1, junction.leave + 1
            self.write(junction.literal, 1)
        else:
            junction.length = self.coder.number(self.lengths + opening, junction.length)
            self.code_literal(junction, self.code_jump(junction, place))
        self.rejoin(junction[0])
        return 0

    cdef int code_jump(self, Junction* junction, int place) except -1 nogil:
        """Code where a junction rejoins, against the nearest anchor, and return that anchor."""
        cdef int64_t points[NOTHING]
        cdef int64_t slot, size, position, best = <int64_t>1 << 18
        cdef int index, anchor = NOTHING
        points[DIAGONAL], points[SAME] = junction.leave + junction.length, junction.leave
        points[FRONTIER], points[VOID_START] = address_of(POOL, self.frontier), address_of(VOID, 0)
        for index in range(3):
            points[DEPARTURE + index] = self.departures[index]
        for index in range(NOTHING):
            size = llabs(junction.rejoin - points[index])
            if size < best and (size == 0 or index == DIAGONAL or (index >= DEPARTURE and 4 * size < best)):
                anchor, best = index, size
        anchor = self.coder.tree(
            self.anchors[place][(junction.length > 0) + (junction.length > 8)], 3, anchor
        )
        if anchor == NOTHING:
            slot = self.coder.tree(self.slot_odds, 6, slot_of(junction.rejoin))
            if slot >= self.blocks.sources.count:
                damaged("a block names an unknown source")
            size = (<Bases>self.blocks.sources.slots[slot]).length
            size = self.frontier if slot == POOL and not self.shares_pool else size
            position = address_of(slot, self.coder.uniform(position_of(junction.rejoin), size))
            junction.rejoin = ~position if self.coder.uniform(junction.rejoin < 0, 2) else position
        elif anchor == DIAGONAL or anchor >= DEPARTURE:
            index = DEPARTURE if anchor else (junction.length > 0) + (place == 3)
            size = self.coder.signed_number(self.distances + index, junction.rejoin - points[anchor])
            junction.rejoin = points[anchor] + size
        else:
            junction.rejoin = points[anchor]
        if llabs(junction.rejoin) >> 56:
            damaged("a block lies outside its source")
        return anchor

    cdef int code_literal(self, Junction* junction, int anchor) except -1 nogil:
        cdef int64_t length = junction.length, index, count
        cdef uint64_t word = 0, likely = 0, change
        cdef int kind = 0, hits = 0
        if length > LONGEST_LITERAL:
            while length:
                count = min(length, 16)
                if not self.coder.decoding:
                    self.block_end(self.position)
                    word = first_bases(self.blocks.read(self.block, self.position), count)
                self.write(self.coder.uniform(word, <int64_t>1 << (2 * count)), count)
                length -= count
            return 0
        if length and junction.rejoin == junction.leave + length:
            kind, likely = 1, self.context(junction.leave, length)
        elif length and anchor == SAME:
            # Most insertions repeat the bases beside them.
            kind, likely = 2, self.context(junction.leave - (length if junction.leave > 0 else 0), length)
        for index in range(length):
            change = self.coder.tree(
                self.letters[kind][hits], 2, ((junction.literal ^ likely) >> (2 * index)) & 3
            )
            word |= change << (2 * index)
            hits = (hits << 1 | (change == 0)) & 3
        junction.literal = word ^ likely
        return self.write(junction.literal, length)
