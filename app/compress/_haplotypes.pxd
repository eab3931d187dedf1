cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t

from genodb._app.compress._junctions cimport Junction, Junctions
from genodb._app.compress._range_coder cimport Odds, RangeCoder
from genodb._app.runtime._buffers cimport Longs

cdef enum:
    END = -2  # in place of a junction's number: the sequence has no more
    MOST_GUIDES = 8
    MOST_OPTIONS = 4
    MOST_AHEAD = 64


cdef struct Visit:
    int32_t junction
    int32_t earlier  # the last visit before this one to the same pair, or 0


cdef struct Guide:
    int32_t visit  # the next one that it will make
    int32_t direction  # 1, or -1 along a genome that runs the other way
    int32_t score  # how well it has matched
    int32_t vote


cdef struct Option:
    int64_t junction, weight, voters, best


@cython.final
cdef class Haplotypes:
    cdef readonly Junctions junctions
    cdef Longs visits  # of Visit: every sequence's junctions, with an END between sequences
    cdef Longs last_visits, visit_counts  # by pair
    cdef Guide guides[MOST_GUIDES]
    cdef int guide_count
    cdef Option options[MOST_GUIDES]
    cdef int option_count
    cdef int64_t genomes, streak, horizon
    cdef Odds vote_odds[3][12][4][6][4]
    cdef Odds end_odds[3]
    cdef Odds known_odds[8][8]
    cdef Odds ahead_odds[12][3][4]
    cdef int recent

    cdef int64_t find(self, Junction junction) noexcept nogil
    cdef int64_t code(self, RangeCoder coder, int64_t junction, int64_t address, int64_t end) except -3 nogil
    cdef int64_t code_unvoted(
        self, RangeCoder coder, int64_t junction, int64_t address, int64_t end
    ) except -3 nogil
    cdef void hold_vote(self, int64_t address, int64_t end) noexcept nogil
    cdef int rarity(self, int64_t junction) noexcept nogil
    cdef int follow(self, int64_t junction, bint foreseen) except -1 nogil
    cdef void recruit(self, int64_t junction) noexcept nogil
    cdef int weakest_guide(self) noexcept nogil
    cdef int close_sequence(self) except -1 nogil

    cdef inline int64_t seen_from(self, int64_t visit, int direction) noexcept nogil:
        cdef int64_t junction = (
            (<Visit*>self.visits.data)[visit].junction if visit < self.visits.size else END
        )
        return junction ^ (direction < 0) if junction >= 0 else END
