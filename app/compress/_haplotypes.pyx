"""Codes who carries each junction, by the haplotypes that earlier genomes share with this one.

    earlier genomes   a b c d      a b c d      x b e
    this genome       a b ?

All three visited b, so all three are guides. The first two have matched for longer and vote for c, which
then costs a fraction of a bit. A junction that no guide votes for is picked from the known ones ahead, or
else is new; its other carriers then become guides. The guides are the rows around this genome in a
positional BWT (Durbin, "Efficient haplotype matching and storage using the positional Burrows-Wheeler
transform"), but need no common order of sites, so they follow rearrangements and either strand.
"""

cimport cython
from libc.stdint cimport int64_t
from libc.string cimport memcmp

from genodb._app.compress._junctions cimport UNKNOWN, Cursor, Junction, Junctions
from genodb._app.compress._range_coder cimport RangeCoder, bit_length
from genodb._app.runtime._bases cimport prefetch
from genodb._app.runtime._buffers cimport Longs, damaged

cdef enum:
    MOST_SKIPS = 16  # of a guide's junctions that this genome has passed
    MOST_RECRUITS = 32  # earlier visits to consider
    LONGEST_MEMORY = 48  # junctions to compare, back from a recruit's visit
    FEW_VISITS = 12  # so few that recruiting at every step costs nothing
    TOP_SCORE = 200


cdef inline int odds_level(int64_t weight, int64_t others) noexcept nogil:
    """The log-odds of a vote, from 0 to 11, where 11 is unanimous."""
    return max(0, min(10, 3 + bit_length(8 * weight // others) - 4)) if others else 11


@cython.final
cdef class Haplotypes:
    def __cinit__(self):
        self.junctions = Junctions()
        self.visits, self.last_visits, self.visit_counts = Longs(), Longs(), Longs()
        self.close_sequence()

    cdef int64_t find(self, Junction junction) noexcept nogil:
        """Its number, or UNKNOWN. A guide mostly has it, which spares the search of a large table."""
        cdef int64_t vote
        cdef int index
        cdef Junction known
        for index in range(self.guide_count if junction.leave != -junction.rejoin else 0):
            vote = self.seen_from(self.guides[index].visit, self.guides[index].direction)
            if vote != END and self.junctions.leaves.data[vote] == junction.leave:
                known = self.junctions.get(vote)
                if memcmp(&known, &junction, sizeof(Junction)) == 0:
                    return vote
        return self.junctions.find(junction)

    cdef int64_t code(self, RangeCoder coder, int64_t junction, int64_t address, int64_t end) except -3 nogil:
        """Code the next junction of a block that runs from `address` to `end` at most; or END, or UNKNOWN."""
        cdef int64_t others = 0
        cdef int rank, voters, trust, rarity
        cdef Option* option
        self.hold_vote(address, end)
        for rank in range(self.option_count):
            others += self.options[rank].weight
        for rank in range(min(self.option_count, MOST_OPTIONS)):
            option = self.options + rank
            others -= option.weight
            voters = min(bit_length(option.voters) - 1, 3)
            trust = min(bit_length(min(option.best, 4 * self.streak + 3)) - 1, 5)
            rarity = self.rarity(option.junction) // 3
            if coder.bit(
                &self.vote_odds[min(rank, 2)][odds_level(option.weight, others)][voters][trust][rarity],
                junction == option.junction,
            ):
                self.streak += 1
                self.recent = (self.recent << 1) & 7
                if option.junction != END:
                    self.follow(option.junction, True)
                return option.junction
        junction = self.code_unvoted(coder, junction, address, end)
        self.streak = 0
        if junction >= 0:
            self.follow(junction, False)
        return junction

    cdef int64_t code_unvoted(
        self, RangeCoder coder, int64_t junction, int64_t address, int64_t end
    ) except -3 nogil:
        cdef Cursor first = self.junctions.between(address, end), cursor = first
        cdef int64_t found
        cdef int index, rank, passed = 0
        cdef bint known = False
        if coder.bit(&self.end_odds[(end - address > 64) + (end - address > 8192)], junction == END):
            return END
        for _ in range(MOST_AHEAD if not coder.decoding and junction >= 0 else 0):
            found = self.junctions.advance(&cursor)
            known = found == junction
            if known or found == UNKNOWN:
                break
        known = coder.bit(&self.known_odds[self.recent][min(bit_length(self.streak), 7)], known)
        self.recent = (self.recent << 1 | (not known)) & 7
        if not known:
            return UNKNOWN
        for index in range(MOST_AHEAD):
            found = self.junctions.advance(&first)
            if found == UNKNOWN:
                break
            for rank in range(min(self.option_count, MOST_OPTIONS)):
                if self.options[rank].junction == found:
                    passed += 1
                    break
            else:
                if coder.bit(
                    &self.ahead_odds[self.rarity(found)][min(passed, 2)][min(bit_length(index), 3)],
                    junction == found,
                ):
                    return found
        damaged("a junction is missing")

    cdef int rarity(self, int64_t junction) noexcept nogil:
        """From 0, where every genome has the junction, to 11."""
        if junction < 0:
            return 11
        cdef int64_t count = self.visit_counts.data[junction >> 1]
        return min(10, bit_length(self.genomes * self.genomes // (count * count)))

    cdef void hold_vote(self, int64_t address, int64_t end) noexcept nogil:
        """Move the guides up to `address`, and tally their next junctions, heaviest first."""
        cdef const int64_t* leaves = self.junctions.leaves.data
        cdef int index, rank, skips, kept = 0, count = 0
        cdef Guide guide
        cdef Option option
        cdef Option leader = Option(UNKNOWN, 0, 0, 0)
        # Most votes are unanimous, and are counted without a tally.
        for index in range(self.guide_count):
            guide = self.guides[index]
            guide.vote = self.seen_from(guide.visit, guide.direction)
            if guide.vote != leader.junction:
                if kept or guide.vote == END or not address < leaves[guide.vote] < end:
                    break
                leader.junction = guide.vote
            self.guides[index].vote = guide.vote
            leader.weight += guide.score * guide.score
            leader.best = max(leader.best, guide.score)
            kept += 1
        leader.voters, count = kept, kept > 0
        self.options[0] = leader
        for index in range(kept, self.guide_count):
            guide = self.guides[index]
            guide.vote = self.seen_from(guide.visit, guide.direction)
            skips = 0
            while guide.vote != END and leaves[guide.vote] <= address and skips < MOST_SKIPS:
                guide.visit += guide.direction
                guide.vote = self.seen_from(guide.visit, guide.direction)
                skips += 1
            if guide.vote != END and not address < leaves[guide.vote] < end:
                if leaves[guide.vote] <= address:
                    continue
                guide.vote = END
            self.guides[kept] = guide
            kept += 1
            rank = 0
            while rank < count and self.options[rank].junction != guide.vote:
                rank += 1
            option = self.options[rank] if rank < count else Option(guide.vote, 0, 0, 0)
            count = max(count, rank + 1)
            option.weight += guide.score * guide.score
            option.voters += 1
            option.best = max(option.best, guide.score)
            while rank and self.options[rank - 1].weight < option.weight:
                self.options[rank] = self.options[rank - 1]
                rank -= 1
            self.options[rank] = option
        self.guide_count, self.option_count = kept, count
        self.horizon = 0
        if kept and self.options[0].junction != END:
            self.horizon = leaves[self.options[0].junction] - address

    cdef int follow(self, int64_t junction, bint foreseen) except -1 nogil:
        """Record that this genome takes `junction`, and score the guides by it."""
        cdef int64_t pair = junction >> 1
        cdef int index, kept = 0
        cdef Guide guide
        if pair == self.last_visits.size:
            self.last_visits.push(0)
            self.visit_counts.push(0)
        else:
            for index in range(self.guide_count):
                guide = self.guides[index]
                if guide.vote == junction:
                    guide.score = min(guide.score + 1, TOP_SCORE)
                    guide.visit += guide.direction
                else:
                    guide.score //= 4
                if guide.score:
                    self.guides[kept] = guide
                    kept += 1
            self.guide_count = kept
            if not foreseen or self.visit_counts.data[pair] <= FEW_VISITS:
                self.recruit(junction)
        if self.visits.size >> 31:
            with gil:
                raise MemoryError("too many differences for one pack")
        self.visits.push(0)
        (<Visit*>self.visits.data)[self.visits.size - 1] = Visit(junction, self.last_visits.data[pair])
        self.last_visits.data[pair] = self.visits.size - 1
        self.visit_counts.data[pair] = self.visit_counts.data[pair] + 1
        return 0

    cdef void recruit(self, int64_t junction) noexcept nogil:
        """Make guides of earlier visits to `junction`, preferring those that came the same way."""
        cdef const Visit* visits = <Visit*>self.visits.data
        cdef const Visit* mine = visits + self.visits.size
        cdef int64_t visit, earlier = self.last_visits.data[junction >> 1]
        cdef int direction, score, index, reach = 1, weakest = self.weakest_guide()
        cdef int lowest = self.guides[weakest].score if self.guide_count == MOST_GUIDES else 0
        while reach < LONGEST_MEMORY and (mine - reach).junction != END:
            reach += 1
        for _ in range(MOST_RECRUITS):
            visit = earlier
            if not visit or lowest >= reach:
                return
            earlier = visits[visit].earlier
            prefetch(visits + earlier)
            direction = 1 if visits[visit].junction == junction else -1
            # To beat the weakest guide it must still match that far back, and most fail this one look.
            if lowest and (
                visit < direction * lowest
                or (mine - lowest).junction != self.seen_from(visit - direction * lowest, direction)
            ):
                continue
            for index in range(self.guide_count):
                if self.guides[index].visit == visit + direction:
                    break
            else:
                score = 1
                while score < reach and (mine - score).junction == (
                    visits[visit - score].junction if direction > 0 else self.seen_from(visit + score, -1)
                ):
                    score += 1
                if score > lowest:
                    index = self.guide_count if self.guide_count < MOST_GUIDES else weakest
                    self.guides[index] = Guide(visit + direction, direction, score, 0)
                    self.guide_count = max(self.guide_count, index + 1)
                    if self.guide_count == MOST_GUIDES:
                        weakest = self.weakest_guide()
                        lowest = self.guides[weakest].score

    cdef int weakest_guide(self) noexcept nogil:
        """The first of them."""
        cdef int index, least = (TOP_SCORE + 1) * MOST_GUIDES
        for index in range(self.guide_count):
            least = min(least, self.guides[index].score * MOST_GUIDES + index)
        return least % MOST_GUIDES

    cdef int close_sequence(self) except -1 nogil:
        self.visits.push(0)
        (<Visit*>self.visits.data)[self.visits.size - 1] = Visit(END, 0)
        self.guide_count = 0
        return 0
