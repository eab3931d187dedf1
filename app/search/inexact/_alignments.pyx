"""Spells out how a pattern aligns with texts.

    pattern   GATT-ACA        CIGAR  1=1X2=1D1=1I1=
    text      GCTTGA-A        marks  .C.+.-.

Marks have a character for each base of the pattern: a dot, the text's letter, `-` where the text lacks the
base, or `+` where it has more bases after it. Of equal alignments, the one with its gaps earliest is taken.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t
from libc.stdio cimport snprintf

from genodb._app.runtime._buffers cimport Bytes, Longs
from genodb._app.runtime._strings cimport Strings
from genodb._app.search.inexact._texts cimport Pace, set_of
from genodb._app.store.loose._track cimport column_of

cdef int64_t NEVER = 1LL << 61


@cython.final
cdef class _Aligner:
    cdef bytes pattern
    cdef const uint8_t* sets
    cdef int64_t length, mismatch, unknown, gap
    cdef Longs cells
    cdef Bytes moves, steps  # `steps` are CIGAR letters, the last first
    cdef Pace pace

    def __init__(self, bytes pattern, Pace pace, int64_t mismatch, int64_t unknown, int64_t gap):
        self.pattern, self.sets, self.length, self.pace = pattern, pattern, len(pattern), pace
        self.mismatch, self.unknown, self.gap = mismatch, unknown, gap
        self.cells, self.moves, self.steps = Longs(), Bytes(), Bytes()

    cdef int fill(self, const uint8_t* text, int64_t size, int64_t low, int64_t width) except -1 nogil:
        """Takes `cells` from the first row to the last, on `width` diagonals from `low`."""
        cdef int64_t* cells = self.cells.data
        cdef int64_t done, band, used, score, left
        cdef uint8_t move
        self.moves.reserve(self.length * width)
        for done in range(self.length):
            left = NEVER
            for band in range(width):
                used, score, move = low + band + done + 1, NEVER, c"="
                if 0 < used <= size:
                    score = cells[band]
                    if not self.sets[done] & set_of(text[used - 1]):
                        score += self.unknown if text[used - 1] == c"N" else self.mismatch
                        move = c"X"
                if 0 <= used <= size:
                    if cells[band + 1] + self.gap < score:
                        score, move = cells[band + 1] + self.gap, c"I"
                    if left + self.gap < score:
                        score, move = left + self.gap, c"D"
                cells[band] = left = min(score, NEVER)
                self.moves.data[done * width + band] = move
            self.pace.spend(width)
        return 0

    cdef int64_t trace(self, int64_t band, int64_t width) except -1 nogil:
        """Writes the steps to a cell of the last row, and gives the cell of the first that they leave."""
        cdef int64_t done = self.length
        cdef uint8_t move
        if not 0 <= band < width or self.cells.data[band] >= NEVER:
            raise ValueError("a text is too far from its pattern")
        self.steps.size = 0
        while done:
            move = self.moves.data[(done - 1) * width + band]
            self.steps.push(move)
            done -= move != c"D"
            band += (move == c"I") - (move == c"D")
        return band


def align_whole(Strings texts not None, bytes pattern not None, int budget, Pace pace not None):
    """The CIGAR and the edits of each text, which must be within `budget` of the pattern."""
    cdef _Aligner aligner = _Aligner(pattern, pace, 256, 256, 257)
    cdef Bytes cigars = Bytes(), steps = aligner.steps
    cdef Longs offsets = Longs([0]), distances = Longs()
    cdef int64_t row, size, at, _, run, width = 2 * max(budget, 0) + 1, middle = width // 2
    with nogil:
        for row in range(texts.size):
            size = texts.bounds[row + 1] - texts.bounds[row]
            aligner.cells.fill(width + 1, NEVER)
            for at in range(min(middle, size) + 1):
                aligner.cells.data[middle + at] = at * aligner.gap
            aligner.fill(texts.text + texts.bounds[row], size, -middle, width)
            for _ in range(aligner.trace(middle + size - aligner.length, width) - middle):
                steps.push(c"D")
            distances.push(aligner.cells.data[middle + size - aligner.length] >> 8)
            run = 0
            for at in range(steps.size - 1, -1, -1):
                run += 1
                if at == 0 or steps.data[at - 1] != steps.data[at]:
                    cigars.reserve(16)
                    cigars.size += snprintf(
                        <char*>cigars.data + cigars.size, 16, "%d%c", <int>run, steps.data[at]
                    )
                    run = 0
            offsets.push(cigars.size)
    return column_of(cigars, offsets), distances.array()


def fit_within(Strings texts not None, bytes pattern not None, Pace pace not None):
    """The pattern's marks, start and end where it best fits in each text.

    It is expected in the middle, so any other start costs nearly a gap. N costs a quarter of a mismatch.
    A site under N is thus not moved to bases that fit by chance.
    """
    cdef _Aligner aligner = _Aligner(pattern, pace, 4 << 16, 1 << 16, 7 << 16)
    cdef Bytes marks = Bytes()
    cdef Longs offsets = Longs([0]), starts = Longs(), ends = Longs()
    cdef int64_t row, width, band, best, used, at
    cdef const uint8_t* text
    cdef uint8_t move
    with nogil:
        for row in range(texts.size):
            text, best = texts.text + texts.bounds[row], 0
            width = max(1, texts.bounds[row + 1] - texts.bounds[row] - aligner.length + 1)
            aligner.cells.fill(width + 1, NEVER)
            for band in range(width):
                aligner.cells.data[band] = (6 << 16) + max(band - width // 2, width // 2 - band)
            aligner.cells.data[width // 2] = 0
            aligner.fill(text, texts.bounds[row + 1] - texts.bounds[row], 0, width)
            for band in range(width):
                best = band if aligner.cells.data[band] < aligner.cells.data[best] else best
            used = aligner.trace(best, width)
            starts.push(used)
            for at in range(aligner.steps.size - 1, -1, -1):
                move = aligner.steps.data[at]
                if move == c"D":  # never the first step
                    marks.data[marks.size - 1] = c"+"
                else:
                    marks.push(c"." if move == c"=" else c"-" if move == c"I" else text[used])
                used += move != c"I"
            ends.push(used)
            offsets.push(marks.size)
    return column_of(marks, offsets), starts.array(), ends.array()
