"""Aligns what a genome has between two exact matches with what the reference has there, end to end.

    old   C A A G T C      steps   (5, 6, 4, 5)   the last C becomes G
    new   G A - G T G              (1, 2, 1, 1)   an A goes: the leftmost of the two
                                   (0, 1, 0, 1)   the first C becomes G

A step is (start, end) in the old text and in the new, and the last comes first. This is Gotoh's algorithm in
a band. Texts that are unrelated, or too long to align, are one step.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t

from genodb._app.runtime._buffers cimport Bytes, Longs

cdef enum:
    MISMATCH = 4
    GAP_OPEN = 6  # and 1 for each base
    BAND = 64  # diagonals on each side of those that join the two ends
    MOST_CELLS = 1 << 24
    REMEMBERED_CELLS = 1 << 10  # from here on, looking up is quicker than aligning again
    IMPOSSIBLE = 1 << 30

cdef enum:  # A cell's best move, and whether each kind of gap was open before it.
    PAIRED = 0
    DELETED = 1
    INSERTED = 2
    DELETION_GOES_ON = 4
    INSERTION_GOES_ON = 8


@cython.final
cdef class GapAligner:
    def __cinit__(self):
        self.steps, self.costs, self.moves, self.known = Longs(), Longs(), Bytes(), {}

    cdef int align(
        self, const uint8_t* old, int64_t rows, const uint8_t* new, int64_t columns
    ) except -1 nogil:
        cdef int64_t index
        self.steps.size = 0
        if rows == columns:
            for index in range(rows - 1, -1, -1):
                if old[index] != new[index]:
                    self.step(index, index + 1, index, index + 1)
            if self.steps.size // 4 * MISMATCH <= 2 * (GAP_OPEN + 1):
                return 0
            self.steps.size = 0
        if rows * columns < REMEMBERED_CELLS:
            return self.solve(old, rows, new, columns)
        with gil:
            key = old[:rows], new[:columns]
            if key in self.known:
                self.steps = Longs(self.known[key])
            else:
                with nogil:
                    self.solve(old, rows, new, columns)
                self.known[key] = self.steps.array().copy()
        return 0

    cdef int solve(
        self, const uint8_t* old, int64_t rows, const uint8_t* new, int64_t columns
    ) except -1 nogil:
        cdef int64_t lowest = min(0, columns - rows) - BAND, highest = max(0, columns - rows) + BAND
        cdef int64_t width = min(highest - lowest, columns) + 1, shorter = min(rows, columns)
        cdef int64_t row, column, first, corner, left, inserting, cost, row_end, column_end
        cdef uint8_t move
        if not shorter or (rows + 1) * width > MOST_CELLS:
            return self.step(0, rows, 0, columns)
        self.moves.reserve((rows + 1) * width)
        self.costs.fill(2 * (columns + 1), IMPOSSIBLE)
        cdef int64_t* best = self.costs.data
        cdef int64_t* deleting = best + columns + 1
        cdef uint8_t* moves
        for row in range(rows + 1):
            first = max(0, row + lowest)
            moves = self.moves.data + row * width - first
            corner, left, inserting = best[first - 1] if first else IMPOSSIBLE, IMPOSSIBLE, IMPOSSIBLE
            for column in range(first, min(columns, row + highest) + 1):
                move = DELETION_GOES_ON * (deleting[column] <= best[column] + GAP_OPEN)
                move |= INSERTION_GOES_ON * (inserting <= left + GAP_OPEN)
                deleting[column] = min(deleting[column], best[column] + GAP_OPEN) + 1
                inserting = min(inserting, left + GAP_OPEN) + 1
                if row and column:
                    cost = corner + MISMATCH * (old[row - 1] != new[column - 1])
                else:
                    cost = IMPOSSIBLE if row or column else 0
                left = min(cost, deleting[column], inserting)
                moves[column] = move | (left != cost) << (left != deleting[column])
                corner, best[column] = best[column], left
        # Against replacing all, equal texts save 2 a base, and unrelated ones under 1.
        if shorter >= SHORTEST_UNRELATED and 2 * GAP_OPEN + rows + columns - best[columns] < shorter:
            return self.step(0, rows, 0, columns)
        row, column = rows, columns
        while row or column:
            row_end, column_end = row, column
            move = self.moves.data[row * width + column - max(0, row + lowest)]
            if move & DELETED:
                while self.moves.data[row * width + column - max(0, row + lowest)] & DELETION_GOES_ON:
                    row -= 1
                row -= 1
            elif move & INSERTED:
                while self.moves.data[row * width + column - max(0, row + lowest)] & INSERTION_GOES_ON:
                    column -= 1
                column -= 1
            else:
                row, column = row - 1, column - 1
                if old[row] == new[column]:
                    continue
            self.step(row, row_end, column, column_end)
        return 0

    cdef int step(self, int64_t row, int64_t row_end, int64_t column, int64_t column_end) except -1 nogil:
        self.steps.push(row)
        self.steps.push(row_end)
        self.steps.push(column)
        return self.steps.push(column_end)
