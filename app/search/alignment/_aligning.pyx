"""Aligns one query with stretches of genomes, from their seeds, and chooses among alignments that overlap.

    text     ....GATTACATGGCATAA........GATTACAGGCTTAA....        two copies, and so two alignments

A seed may lie beside the best path, so a short extension first gets onto that. One backwards from there finds
the alignment's start, and a third gives its end and its columns. Seeds within an alignment are not extended
again.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from genodb._app.runtime._buffers cimport Bytes, Longs
from genodb._app.runtime._strings cimport Strings
from genodb._app.search.alignment._seeds cimport MARGIN, WORD, Hit, Scan, Seeds, Text
from genodb._app.search.alignment._wavefronts cimport DROP, EQUAL, OVERRUN, UNEQUAL, End, Wavefronts
from genodb._app.search.inexact._texts cimport Pace
from genodb._app.store.loose._track cimport column_of

cdef enum:
    STEP = 4096  # bases between two takings of hits
    SETTLING = 64  # bases after which an extension from a seed has found the best path
    WIDE_DROP = 220  # for a second try, which crosses a gap of 100 bases, or two of 50 close together


cdef struct Box:
    int64_t start, end, query_start, query_end


cdef int spell_both_ways(const uint8_t* letters, int64_t size, uint8_t stop, Bytes target) except -1 nogil:
    """Forwards, then backwards, each followed by OVERRUN times `stop`, which also stands for N."""
    cdef int64_t index
    target.reserve(2 * (size + OVERRUN))
    cdef uint8_t* spelled = target.data
    memset(spelled, stop, 2 * (size + OVERRUN))
    for index in range(size):
        if letters[index] != c"N":
            spelled[index] = spelled[2 * size + OVERRUN - 1 - index] = letters[index]
    return 0


cdef int write_number(Bytes target, int64_t number) except -1 nogil:
    if number >= 10:
        write_number(target, number // 10)
    return target.push(c"0" + number % 10)


@cython.final
cdef class Aligner:
    cdef Seeds seeds
    cdef Scan scan
    cdef Text text
    cdef Wavefronts fronts
    cdef Pace pace
    cdef Bytes query, letters, cigars
    cdef Longs boxes, runs, rows, offsets
    cdef int64_t length
    cdef double identity, coverage

    def __init__(self, bytes query not None, Seeds seeds not None, double identity, double coverage, stop):
        """`seeds` are those of this query alone, which is in A, C, G, T and N. The limits are percentages."""
        if seeds.lengths.size != 1 or seeds.lengths.data[0] != len(query):
            raise ValueError("the seeds are of another query")
        self.seeds, self.scan, self.text, self.fronts = seeds, Scan(seeds, seeds.words), Text(), Wavefronts()
        self.query, self.letters, self.cigars, self.pace = Bytes(), Bytes(), Bytes(), Pace(stop)
        self.boxes, self.runs, self.rows, self.offsets = Longs(), Longs(), Longs(), Longs([0])
        self.length, self.identity, self.coverage = len(query), identity, coverage
        spell_both_ways(query, self.length, 1, self.query)

    def align(self, Strings texts not None):
        """Rows (text, start, end, query's start, query's end, score, matches, mismatches, gaps, columns).

        With them, two CIGARs for each row: along the text, and backwards.
        """
        cdef int64_t number, size
        with nogil:
            for number in range(texts.size):
                size = texts.bounds[number + 1] - texts.bounds[number]
                if 10_000.0 * (size + 1) >= self.length * self.coverage * self.identity:
                    self.search(number, texts.text + texts.bounds[number], size)
        return self.rows.array().reshape(-1, 10), column_of(self.cigars, self.offsets)

    cdef int search(self, int64_t number, const uint8_t* letters, int64_t size) except -1 nogil:
        cdef int64_t step, at, index, start
        cdef const Hit* hits
        self.text.clear()
        self.text.add_letters(letters, size)
        spell_both_ways(letters, size, 2, self.letters)
        self.boxes.size = 0
        for step in range((size - WORD + STEP) // STEP):
            at = step * STEP
            self.scan.feed(self.text.bases.words, MARGIN + at, MARGIN + min(at + STEP, size - WORD + 1))
            self.pace.spend(STEP)
            for index in range(self.scan.take(&hits)):
                start = hits[index].position - MARGIN
                if hits[index].pattern == 0 and not self.is_covered(start, hits[index].offset):
                    if self.seeds.holds(hits + index, self.text):
                        self.extend(number, size, start, hits[index].offset)
        return 0

    cdef bint is_covered(self, int64_t start, int64_t offset) noexcept nogil:
        """Whether a seed starts within an alignment. Forgets those that the scan has passed.

        In a tandem repeat, a seed far from the alignment's diagonals belongs to another copy.
        """
        cdef Box* box = <Box*>self.boxes.data
        cdef int64_t diagonal = start - offset, slack = self.length // 8
        while box < <Box*>(self.boxes.data + self.boxes.size):
            if box.end <= start:
                self.boxes.size -= 4
                box[0] = (<Box*>(self.boxes.data + self.boxes.size))[0]
            elif (
                box.start <= start
                and box.query_start <= offset < box.query_end
                and diagonal >= min(box.start - box.query_start, box.end - box.query_end) - slack
                and diagonal <= max(box.start - box.query_start, box.end - box.query_end) + slack
            ):
                return True
            else:
                box += 1
        return False

    cdef int extend(self, int64_t number, int64_t size, int64_t start, int64_t offset) except -1 nogil:
        cdef Box box
        self.fronts.drop = DROP
        self.fronts.extend(
            self.query.data + offset, self.length - offset, self.letters.data + start, size - start, SETTLING
        )
        start, offset = start + self.fronts.best.text, offset + self.fronts.best.query
        self.both_ways(size, start, offset, &box)
        self.boxes.reserve(4)
        (<Box*>(self.boxes.data + self.boxes.size))[0] = box
        self.boxes.size += 4
        if self.is_promising(self.fronts.best):
            self.fronts.drop = WIDE_DROP
            self.both_ways(size, start, offset, &box)
        if 100.0 * self.fronts.best.query >= self.coverage * self.length:
            self.fronts.trace(self.runs)
            self.report(number, &box, self.fronts.best.score)
        return 0

    cdef bint is_promising(self, End piece) noexcept nogil:
        """Whether it is too short, but long and good enough to be a part of a copy that a long gap breaks."""
        return (
            100.0 * piece.query < self.coverage * self.length <= 300.0 * piece.query
            and piece.score > DROP
            and 100.0 * piece.score >= piece.query * (5 * self.identity - 300)
        )

    cdef int both_ways(self, int64_t size, int64_t start, int64_t offset, Box* box) except -1 nogil:
        self.fronts.extend(
            self.query.data + 2 * self.length + OVERRUN - offset, offset,
            self.letters.data + 2 * size + OVERRUN - start, start, self.length + 1,
        )
        start, offset = start - self.fronts.best.text, offset - self.fronts.best.query
        self.fronts.extend(
            self.query.data + offset, self.length - offset, self.letters.data + start, size - start,
            self.length + 1,
        )
        box[0] = Box(start, start + self.fronts.best.text, offset, offset + self.fronts.best.query)
        self.pace.spend(16 * self.fronts.choices.size)
        return 0

    cdef int report(self, int64_t number, const Box* box, int64_t score) except -1 nogil:
        cdef const char* letters = b"=XID"
        cdef int64_t matches = 0, mismatches = 0, gaps = 0, columns = 0, index, run, backwards
        for index in range(self.runs.size):
            run = self.runs.data[index]
            matches += run >> 2 if run & 3 == EQUAL else 0
            mismatches += run >> 2 if run & 3 == UNEQUAL else 0
            gaps, columns = gaps + (run & 3 > UNEQUAL), columns + (run >> 2)
        if 100.0 * matches < self.identity * columns:
            return 0
        cdef int64_t[10] row = [
            number, box.start, box.end, box.query_start, box.query_end,
            score, matches, mismatches, gaps, columns
        ]
        for index in range(10):
            self.rows.push(row[index])
        for backwards in range(2):
            for index in range(self.runs.size):
                run = self.runs.data[self.runs.size - 1 - index if backwards else index]
                write_number(self.cigars, run >> 2)
                self.cigars.push(letters[run & 3])
            self.offsets.push(self.cigars.size)
        return 0


def winners(const int64_t[:] groups, const int64_t[:] starts, const int64_t[:] ends):
    """The rows that share at most half of the shorter with each earlier winner of their group.

    A group's rows lie together, the best first.
    """
    cdef Longs kept = Longs()
    cdef int64_t row, first = 0, index, other, shared
    if not groups.shape[0] == starts.shape[0] == ends.shape[0]:
        raise ValueError("each row needs a group, a start and an end")
    with nogil:
        for row in range(groups.shape[0]):
            if row and groups[row] != groups[row - 1]:
                first = kept.size
            for index in range(first, kept.size):
                other = kept.data[index]
                shared = min(ends[row], ends[other]) - max(starts[row], starts[other])
                if 2 * shared > min(ends[row] - starts[row], ends[other] - starts[other]):
                    break
            else:
                kept.push(row)
    return kept.array()
