"""Finds a pattern in texts with substitutions, insertions and deletions.

GATTACA is within one edit of GATTAC, GATTACA and GATTACAT, all of which start at 1 in CGATTACAT. A range
is reported only if it beats every other with its start and every other with its end, here GATTACA alone.
Fewer edits win, then fewer gaps, then the shorter range.

The pattern's last 64 bases pick out the ends worth a look (Myers, "A Fast Bit-Vector Algorithm for
Approximate String Matching Based on Dynamic Programming"). Around those, one banded pass gives each end's
best start, and one backwards gives each start's best end.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from genodb._app.runtime._buffers cimport Longs
from genodb._app.runtime._strings cimport Strings
from genodb._app.search.inexact._texts cimport Pace, set_of

# A score is edits, gaps and the origin counted down, so that the least is the best.
cdef int64_t ORIGINS = 0xFFFFFFFFLL, EDIT = 1LL << 40, GAP = EDIT + (1LL << 32), NEVER = 1LL << 61


@cython.final
cdef class _Finder:
    cdef const uint8_t* sets
    cdef const uint8_t* text
    cdef int64_t length, size, budget, row
    cdef uint64_t equal[16]
    cdef Longs found, by_end, by_start
    cdef Pace pace

    cdef int scan(self) except -1 nogil:
        cdef int64_t tail = min(self.length, 64), edits = tail, end, first = -1, last = -1
        cdef int64_t budget = self.budget, soonest = self.length - budget
        cdef uint64_t up = ~<uint64_t>0, down = 0, same, more, less
        cdef const uint8_t* text = self.text
        for end in range(max(0, soonest - tail - budget) + 1, self.size + 1):
            same = self.equal[set_of(text[end - 1])]
            same = (((same & up) + up) ^ up) | same | down
            more, less = down | ~(same | up), up & same
            edits += <int64_t>(more >> (tail - 1) & 1) - <int64_t>(less >> (tail - 1) & 1)
            up, down = less << 1 | ~(same | more << 1), same & more << 1
            if edits <= budget and end >= soonest:
                # Ranges with one start end within twice the budget of each other.
                if first >= 0 and end - last > 2 * budget:
                    self.judge(first, last)
                    first = -1
                first, last = end if first < 0 else first, end
        return self.judge(first, last) if first >= 0 else 0

    cdef int judge(self, int64_t first, int64_t last) except -1 nogil:
        """Report the best ranges that end from `first` to `last`."""
        cdef int64_t low = first - self.length - self.budget, width = last - first + 2 * self.budget + 1
        cdef int64_t end, start, score
        if not self.align(self.sets, self.text, 1, low, width, self.by_end):
            return 0
        self.align(
            self.sets + self.length - 1, self.text + self.size - 1, -1,
            self.size - self.length - (low + width - 1), width, self.by_start,
        )
        for end in range(first, last + 1):
            score = self.by_end.data[end - self.length - low]
            if score < (self.budget + 1) * EDIT:
                start = ORIGINS - (score & ORIGINS)
                score = self.by_start.data[width - 1 - (start - low)]
                if self.size - (ORIGINS - (score & ORIGINS)) == end:
                    self.found.push(self.row)
                    self.found.push(start)
                    self.found.push(end - start)
        return 0

    cdef int align(
        self, const uint8_t* sets, const uint8_t* text, int step, int64_t low, int64_t width, Longs scores
    ) except -1 nogil:
        """The last row's scores on `width` diagonals from `low`. False if none is within the budget."""
        cdef int64_t done, band, score, paired, best, shift
        cdef int wanted
        scores.fill(width + 1, NEVER)
        cdef int64_t* cells = scores.data
        for band in range(max(0, -low), min(width, self.size - low + 1)):
            cells[band] = ORIGINS - (low + band)
        for done in range(self.length):
            wanted, shift, score, best = sets[step * done], low + done, NEVER, NEVER
            if 0 < -shift <= width:  # none of the text is used yet
                cells[-shift - 1] = score = best = cells[-shift] + GAP
            for band in range(max(0, -shift), min(width, self.size - shift)):
                score = min(score, cells[band + 1]) + GAP
                paired = cells[band] + (0 if wanted & set_of(text[step * (shift + band)]) else EDIT)
                score = min(score, paired)
                cells[band] = score
                best = min(best, score)
            self.pace.spend(width)
            if best >= (self.budget + 1) * EDIT:
                return False
        return True


def find_edited(Strings texts not None, bytes pattern not None, int budget, Pace pace not None):
    """Rows of (text, offset, length) for each place within `budget` edits."""
    cdef _Finder finder = _Finder()
    cdef int64_t row, at, tail = min(len(pattern), 64)
    if not 0 <= budget < tail:
        raise ValueError("the pattern is too short for its edits")
    finder.sets, finder.length, finder.budget, finder.pace = pattern, len(pattern), budget, pace
    finder.found, finder.by_end, finder.by_start = Longs(), Longs(), Longs()
    with nogil:
        for row in range(16):
            for at in range(tail):
                finder.equal[row] |= <uint64_t>(finder.sets[finder.length - tail + at] & row != 0) << at
        for row in range(texts.size):
            finder.row, finder.text = row, texts.text + texts.bounds[row]
            finder.size = texts.bounds[row + 1] - texts.bounds[row]
            finder.scan()
    return finder.found.array().reshape(-1, 3)
