"""Backward search for many windows of letter sets at once.

In GACA, all five rows start with the empty string. Rows 1 and 2 start with A, row 3 with CA, and
row 2 with ACA: each letter, last first, narrows a range of rows. A set of letters or a spare
mismatch forks the range. Ranges of all windows wait on one stack and are taken in batches, so that
their cache lines load side by side.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t

from genodb._app.runtime._bases cimport trailing_zeros
from genodb._app.runtime._buffers cimport Longs, damaged
from genodb._app.index._rows cimport Line, Rows, letter_of

import numpy as np

cdef enum:
    BATCH = 32
    BRANCH_WORDS = 5
    FEW_HITS = 48  # up to here, an insertion sort beats a call of numpy


cdef struct Branch:
    int64_t window
    int64_t letters  # still to match
    int64_t mismatches  # still allowed
    int64_t low
    int64_t high


@cython.final
cdef class Windows:
    def __init__(
        self,
        const uint8_t[::1] sets not None,
        const int64_t[:] starts not None,
        const int64_t[:] lengths not None,
        int64_t mismatches,
    ):
        cdef int64_t window
        if starts.shape[0] != lengths.shape[0] or mismatches < 0:
            raise ValueError("each window needs a start and a length, and mismatches cannot be negative")
        for window in range(starts.shape[0]):
            if starts[window] < 0 or not 0 < lengths[window] <= sets.shape[0] - starts[window]:
                raise ValueError(f"window {window} is empty or lies outside its letters")
        self.sets, self.starts, self.lengths = sets, starts, lengths
        self.size, self.mismatches = starts.shape[0], mismatches

    def __len__(self):
        return self.size


cdef inline int push(Longs stack, Rows rows, Branch branch) except -1 nogil:
    rows.foresee(branch.low)
    rows.foresee(branch.high)
    stack.reserve(BRANCH_WORDS)
    (<Branch*>(stack.data + stack.size))[0] = branch
    stack.size += BRANCH_WORDS
    return 0


cdef int search(Rows rows, Windows windows, int64_t* counts, Longs found) except -1:
    """Add to each window's count, and note (window, low, high) for each range in `found`.

    Without `found`, a window that forks too often is given up, with the count -1.
    """
    cdef Longs stack = Longs.__new__(Longs), visits = Longs.__new__(Longs)
    cdef Branch batch[BATCH]
    cdef Branch branch
    cdef const Line* line
    cdef int64_t begun = 0, low, high, unclaimed, window, limit = rows.length // 16 + 50_000
    cdef int taken, index, letter, allowed, missed
    cdef bint alone, counting = found is None
    with nogil:
        visits.fill(windows.size, 0)
        while stack.size or begun < windows.size:
            taken = 0
            while taken < BATCH and stack.size:
                stack.size -= BRANCH_WORDS
                batch[taken] = (<Branch*>(stack.data + stack.size))[0]
                taken += 1
            while taken < BATCH and begun < windows.size:
                if windows.lengths[begun] <= rows.length:
                    batch[taken] = Branch(
                        begun, windows.lengths[begun], windows.mismatches, 0, rows.length + 1
                    )
                    taken += 1
                begun += 1
            for index in range(taken):
                branch = batch[index]
                window = branch.window
                visits.data[window] += 1
                if counting and visits.data[window] > limit + windows.lengths[window]:
                    counts[window] = -1
                    continue
                allowed = windows.sets[windows.starts[window] + branch.letters - 1]
                missed = ~allowed
                allowed = 15 if branch.mismatches and not allowed & FIXED else allowed & 15
                unclaimed = branch.high - branch.low
                alone, line = unclaimed == 1, rows.line(branch.low)
                if alone:  # as most ranges soon are: only the row's own letter can come next
                    allowed &= (branch.low != rows.whole_row) << letter_of(line, branch.low)
                while allowed:
                    letter = trailing_zeros(allowed)
                    allowed &= allowed - 1
                    low = rows.prepend_in(line, branch.low, letter)
                    high = low + 1 if alone else rows.prepend(branch.high, letter)
                    if low >= high:
                        continue
                    unclaimed -= high - low
                    if unclaimed < 0 or low < 0 or high > rows.length + 1:  # forks could then multiply
                        damaged("a range of suffixes grows")
                    if branch.letters > 1:
                        push(stack, rows, Branch(
                            window, branch.letters - 1, branch.mismatches - (missed >> letter & 1), low, high
                        ))
                        continue
                    counts[window] += high - low
                    if not counting:
                        found.push(window)
                        found.push(low)
                        found.push(high)
    return 0


def count_windows(Rows rows not None, Windows windows not None):
    counts = np.zeros(windows.size, np.int64)
    cdef int64_t[::1] view = counts
    if windows.size:
        search(rows, windows, &view[0], None)
    return counts


cdef void sort_few(int64_t* values, int64_t count) noexcept nogil:
    cdef int64_t done, slot, value
    for done in range(1, count):
        value, slot = values[done], done
        while slot and values[slot - 1] > value:
            values[slot] = values[slot - 1]
            slot -= 1
        values[slot] = value


def locate_windows(Rows rows not None, Windows windows not None):
    cdef Longs found = Longs.__new__(Longs), counts = Longs.__new__(Longs)
    cdef int64_t window, index, row, total = 0
    counts.fill(windows.size, 0)
    search(rows, windows, counts.data, found)
    offsets = np.empty(windows.size + 1, np.int64)
    cdef int64_t[::1] ends = offsets
    # Each window's end starts out at its beginning, and moves as its rows are written.
    ends[0] = 0
    for window in range(windows.size):
        ends[window + 1] = total
        total += counts.data[window]
    positions = np.empty(total, np.int64)
    if total == 0:
        return offsets, positions
    cdef int64_t[::1] hits = positions
    with nogil:
        for index in range(0, found.size, 3):
            window = found.data[index]
            for row in range(found.data[index + 1], found.data[index + 2]):
                hits[ends[window + 1]] = row
                ends[window + 1] += 1
        rows.to_positions(&hits[0], total)
        for window in range(windows.size):
            if counts.data[window] <= FEW_HITS:
                sort_few(&hits[0] + ends[window], counts.data[window])
            else:
                with gil:
                    positions[ends[window]:ends[window + 1]].sort()
    return offsets, positions
