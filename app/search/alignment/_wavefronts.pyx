"""Extends an alignment from the start of a query and of a text, to where it scores best.

    query    GATTACA-GGCTTAACCC    A match scores 2, a mismatch -3, a gap of n bases -5 - 2n, as in blastn.
    text     GATTACATGGCATAAGGG    7=1D3=1X3= scores 16; the rest would only lower that.

Such a score is the bases of both sequences less a penalty: 5 for a mismatch, and 5 + 3n for a gap. So it is
enough to know how far each diagonal reaches at each penalty, as in the wavefront algorithm of Marco-Sola et
al., and the work grows with the differences, not with the length. A diagonal is dropped once it lies `drop`
below the best.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t

from genodb._app.runtime._buffers cimport Bytes, Longs

cdef enum:
    MISMATCH = 5
    OPEN = 8  # a gap's first base
    WIDEN = 3
    LAG = 44  # in place of `drop` while the best still rises, when no long gap is needed
    LONGEST_TEXT = 1 << 24  # that one extension reads
    KIND = 3  # the bits of a choice or a run that hold it


cdef inline int add_run(Longs runs, int64_t kind, int64_t length) except -1 nogil:
    if runs.size and runs.data[runs.size - 1] & KIND == kind:
        runs.data[runs.size - 1] += length << 2
    elif length:
        runs.push(length << 2 | kind)
    return 0


@cython.final
cdef class Wavefronts:
    def __cinit__(self):
        cdef int index
        self.choices, self.steps, self.origins, self.drop = Bytes(), Bytes(), Longs(), DROP
        for index in range(FRONTS):
            self.fronts[index].written = 2 * SPARE
            clear_front(self.fronts + index, -SPARE)
            self.fronts[index].written = 0

    cdef int extend(
        self, const uint8_t* query, int64_t query_size, const uint8_t* text, int64_t text_size, int64_t enough
    ) except -1 nogil:
        """Sets `best`, and stops early once that has `enough` of the query.

        Each sequence is followed by OVERRUN bytes that match nothing in the other.
        """
        cdef int penalty, alive = 0, reach = equal_bases(query, text)
        self.state = Extension(query, text, query_size, min(text_size, LONGEST_TEXT), 0, 0, 2 * reach, 0)
        for penalty in range(FRONTS):
            clear_front(self.fronts + penalty, 0)
        self.fronts[0].origin = self.fronts[0].low = self.fronts[0].high = 0
        self.fronts[0].any[<int>SPARE], self.fronts[0].written = reach, LANES
        self.best, self.choices.size, penalty = End(2 * reach, reach, reach, 0), 0, 0
        self.origins.fill(1, 0)
        while penalty < alive + OPEN and self.best.query < enough:
            penalty += 1
            if self.advance(penalty):
                alive = penalty
        return 0

    cdef int advance(self, int penalty) except -1 nogil:
        """Whether any diagonal is alive at this penalty."""
        cdef Front* front = self.fronts + penalty % FRONTS
        cdef const Front* mismatched = self.fronts + (penalty + FRONTS - MISMATCH) % FRONTS
        cdef const Front* opened = self.fronts + (penalty + FRONTS - OPEN) % FRONTS
        cdef const Front* widened = self.fronts + (penalty + FRONTS - WIDEN) % FRONTS
        cdef int low = min(mismatched.low, opened.low - 1, widened.low - 1), reach
        cdef int count = max(max(mismatched.high, opened.high + 1, widened.high + 1) + 1 - low, 0)
        if count > WIDTH:
            low, count = min(max(low, self.state.diagonal - WIDTH // 2), low + count - WIDTH), WIDTH
        self.origins.push(self.choices.size - low)
        self.choices.reserve(WIDTH)
        self.state.penalty = penalty
        self.state.floor = self.best.score - (LAG if penalty - self.best.penalty <= OPEN else self.drop)
        step_front(
            &self.state, front, mismatched, opened, widened, low, count, self.choices.data + self.choices.size
        )
        self.choices.size += count
        if self.state.score > self.best.score:
            reach = (self.state.score + self.state.diagonal + penalty) >> 1
            self.best = End(self.state.score, reach - self.state.diagonal, reach, penalty)
        return front.low <= front.high

    cdef int trace(self, Longs runs) except -1 nogil:
        """Make `runs` the columns up to `best`."""
        cdef int64_t penalty = self.best.penalty, diagonal = self.best.text - self.best.query
        cdef int64_t gap = EQUAL, kind, query = 0, text = 0, index, length
        cdef uint8_t choice
        self.steps.size = runs.size = 0
        while penalty:
            choice = self.choices.data[self.origins.data[penalty] + diagonal]
            if gap == EQUAL:
                self.steps.push(EQUAL)
            kind = choice & KIND if gap == EQUAL else gap
            self.steps.push(kind)
            if kind == UNEQUAL:
                penalty -= MISMATCH
            else:
                gap = kind if choice & (WIDENS_INSERTION if kind == INSERTED else WIDENS_DELETION) else EQUAL
                penalty -= OPEN if gap == EQUAL else WIDEN
                diagonal += 1 if kind == INSERTED else -1
        self.steps.push(EQUAL)
        for index in range(self.steps.size - 1, -1, -1):
            kind = self.steps.data[index]
            length = equal_bases(self.state.query + query, self.state.text + text) if kind == EQUAL else 1
            add_run(runs, kind, length)
            query += length * (kind != DELETED)
            text += length * (kind != INSERTED)
        return 0
