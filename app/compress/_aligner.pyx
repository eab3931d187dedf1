"""Compares a frame's bases with a source, 32 at a time. Masked positions match anything.

After a match has ended, `nearby` finds where the two agree again:

    genome     ...ACGT TT GGATCCAGTCAAT...
    reference  ...ACGT    GGATCCAGTCAAT...     the next match starts 2 bases on, at the same address
"""

cimport cython
from libc.stdint cimport int64_t, uint64_t

from genodb._app.compress._blocks cimport Sources, position_of, slot_of
from genodb._app.runtime._bases cimport (
    LOW_BITS, Bases, count_equal_shifted, count_ones, differences, first_bases, leading_zeros, read_word,
    trailing_zeros,
)
from genodb._app.runtime._buffers cimport Longs
from genodb._app.formats.sequences._layout cimport Layout

cdef enum:
    WIDEST_SHIFT = 32  # longer insertions and deletions are left to the k-mer tables
    SHORTEST_RUN = 2  # between substitutions
    SHORTEST_SHIFTED_RUN = 8
    MATCH_BITS = 2  # what a matching base saves
    MISMATCH_BITS = 8  # what a substitution costs, beyond that
    DROP_BITS = 64  # how far a score may fall before `spread` gives up


cdef inline int64_t first_run(uint64_t differing, int length) noexcept nogil:
    """Where `length` matching bases first start, or -1."""
    cdef uint64_t starts = ~differing & LOW_BITS
    cdef int covered = 1, stride
    while covered < length:
        stride = min(covered, length - covered)
        starts &= starts >> (2 * stride)
        covered += stride
    return trailing_zeros(starts) >> 1 if starts else -1


cdef inline bint has_run(uint64_t differing) noexcept nogil:
    """Of SHORTEST_SHIFTED_RUN matching bases, without a branch."""
    cdef uint64_t starts = ~differing & LOW_BITS
    starts &= starts >> 2
    starts &= starts >> 4
    return starts & starts >> 8 != 0


cdef inline int64_t word_score(uint64_t differing, int count) noexcept nogil:
    return MATCH_BITS * count - MISMATCH_BITS * count_ones(first_bases(differing, count))


cdef inline int64_t equal_words(
    const uint64_t* one, int64_t position, const uint64_t* other, int64_t there, int64_t room
) noexcept nogil:
    """Skip bases that are equal, at most `room`, by whole words of `one`, from the word of `position`."""
    cdef int64_t back = position & 31
    cdef int64_t count = count_equal_shifted(
        one + (position >> 5), other + ((there - back) >> 5), (room + back) >> 5, ((there - back) & 31) * 2
    )
    return max(0, 32 * count - back)


@cython.final
cdef class Aligner:
    def __init__(self, Sources sources not None, Bases bases not None, Layout layout not None):
        cdef int64_t mask, position, end, count
        self.sources, self.bases, self.unknown = sources, bases, Longs()
        if layout.masks.size:
            self.unknown.fill((bases.length >> 5) + 2, 0)
        cdef int64_t* words = self.unknown.data
        for mask in range(layout.masks.size // 3):
            position, end = max(0, layout.masks.data[3 * mask]), layout.masks.data[3 * mask + 1]
            while position < min(end, bases.length):
                count = min(32 - (position & 31), end - position)
                words[position >> 5] |= first_bases(LOW_BITS, count) << (2 * (position & 31))
                position += count

    cdef int64_t forward(self, int64_t position, int64_t address) noexcept nogil:
        """How many bases match from here on."""
        cdef int64_t room = min(self.end - position, self.sources.room(address)), length = 0
        cdef uint64_t differing
        while length < room:
            if length >= 64 and address > 0:
                length += equal_words(
                    self.bases.words, position + length,
                    (
                        <Bases>self.sources.slots[slot_of(address)]
                    ).words, position_of(address) + length, room - length - 1,
                )
            differing = read_word(self.bases.words, position + length) ^ self.sources.read(address + length)
            if differing:
                differing = differences(differing, 0) & ~self.masked(position + length)
                if differing:
                    return min(room, length + (trailing_zeros(differing) >> 1))
            length += 32
        return max(room, 0)

    cdef int64_t backward(self, int64_t position, int64_t address, int64_t limit) noexcept nogil:
        """How many bases match just before here, up to `limit`."""
        cdef int64_t room = min(limit, self.sources.room(-address)), length = 0, count
        cdef uint64_t differing
        while length < room:
            count = min(32, room - length)
            length += count
            differing = first_bases(self.compare(position - length, address - length), count)
            if differing:
                return length - 1 - ((63 - leading_zeros(differing)) >> 1)
        return length

    cdef uint64_t promising_turns(self, int64_t position, int64_t address) noexcept nogil:
        """A bit for each deletion and insertion, in turn, after which a run may match. All near an end."""
        if min(self.end - position, self.sources.room(address)) < 64:
            return ~<uint64_t>0
        cdef uint64_t here = read_word(self.bases.words, position), known = ~self.masked(position)
        cdef uint64_t there = self.sources.read(address), turns = 0
        cdef uint64_t here_on = here, here_more = read_word(self.bases.words, position + 32)
        cdef uint64_t there_on = there, there_more = self.sources.read(address + 32)
        cdef uint64_t known_on = known, known_more = ~self.masked(position + 32)
        cdef int shift
        for shift in range(WIDEST_SHIFT):
            here_on, here_more = here_on >> 2 | here_more << 62, here_more >> 2
            there_on, there_more = there_on >> 2 | there_more << 62, there_more >> 2
            known_on, known_more = known_on >> 2 | known_more << 62, known_more >> 2
            turns |= <uint64_t>has_run(differences(here, there_on) & known) << 2 * shift
            turns |= <uint64_t>has_run(differences(here_on, there) & known_on) << 2 * shift + 1
        return turns

    cdef Match nearby(self, int64_t position, int64_t address) noexcept nogil:
        """The best way on after substitutions and at most one short insertion or deletion."""
        cdef Match best = Match(0, 0, 0, 0)
        cdef int64_t turn, shift, start, there, skipped, score, cost
        cdef uint64_t near, far, turns = 0
        turn = -1
        while turn < 2 * WIDEST_SHIFT:
            if turn == 0:
                turns = self.promising_turns(position, address)
            if turn >= 0 and turns >> turn == 0:
                break
            turn += 1 + (trailing_zeros(turns >> turn) if turn >= 0 else 0)
            shift = (turn + 1) >> 1
            start, there = (position, address + shift) if turn & 1 else (position + shift, address)
            skipped = first_run(self.compare(start, there), SHORTEST_SHIFTED_RUN if shift else SHORTEST_RUN)
            if skipped < 0:
                continue
            start += skipped
            there += skipped
            near, far = self.compare(start, there), self.compare(start + 32, there + 32)
            score = max(
                word_score(near, 16),
                word_score(near, 32) + max(0, word_score(far, 32)),
                MATCH_BITS * (trailing_zeros(near) >> 1) - 8 if near else 0,
            )
            cost = 12 + 2 * (64 - leading_zeros(shift)) + skipped if shift else 0
            if score - cost > best.score:
                best = Match(start, there, 1, score - cost)
                if count_ones(near) + count_ones(far) <= 1:
                    break
        if best.length:
            best.length = self.forward(best.start, best.address)
        return best

    cdef Match spread(self, int64_t position, int64_t address, int64_t earliest) noexcept nogil:
        """Score a seed by extending it both ways through substitutions. Starts where that is best."""
        cdef int64_t ahead = self.forward(position, address), room = self.sources.room(-address)
        cdef int64_t behind = 0, best_behind = 0, score = 0, best = 0, run, total
        while score > best - DROP_BITS and behind < min(room, position - earliest):
            run = self.backward(position - behind, address - behind, position - behind - earliest)
            behind += run
            score += MATCH_BITS * run
            if score > best:
                best, best_behind = score, behind
            behind += 1
            score += MATCH_BITS - MISMATCH_BITS
        total = best
        score = best = MATCH_BITS * ahead
        # A few hundred bases tell a true place from a repeat; more would cost time for nothing.
        while score > best - DROP_BITS and ahead < 512:
            score += word_score(self.compare(position + ahead, address + ahead), 16)
            best = max(best, score)
            ahead += 16
        position -= best_behind
        address -= best_behind
        return Match(position, address, self.forward(position, address), total + best)
