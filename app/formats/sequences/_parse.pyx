"""Splits a piece of FASTA text into its bases and its Layout, which shows a worked example.

One byte at a time decides all that is irregular. After each position, `scan_letters` takes over for as
long as the text goes on as before: the same kind of letter, in lines as wide as the last.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t, uint8_t
from libc.string cimport memcmp

from genodb._app.runtime._bases cimport Bases
from genodb._app.runtime._buffers cimport Longs
from genodb._app.formats.sequences._layout cimport HEADER, Layout
from genodb._app.formats.sequences._letters cimport (
    LONGEST_LINE,
    Scan,
    ends_line,
    is_blank,
    is_letter,
    scan_letters,
    takes_position,
)

cdef enum:
    LARGEST_LAYOUT = 1 << 19  # numbers; a frame of very irregular text ends early, to bound memory
    FLIPS_AT_ONCE = 256

cpdef enum Fault:
    NONE
    STRAY_BYTE
    LONG_LINE
    PROTEIN


@cython.final
cdef class Census:
    """Counts a record's letters, to tell protein from DNA with stray letters."""

    cdef int64_t letters, unusual  # unusual: other than A, C, G, T, U and N
    cdef bint foreign  # whether any is neither an IUPAC code nor X

    cdef inline bint judge(self) noexcept nogil:
        return self.foreign and 2 * self.unusual > self.letters

    def is_protein(self):
        return self.judge()

    def add(self, Census other not None):
        self.letters += other.letters
        self.unusual += other.unusual
        self.foreign |= other.foreign


@cython.final
cdef class Parser:
    """Call `parse` until `done`. It stops at a fault, whose line follows `lines` whole ones."""

    cdef bytes text
    cdef const uint8_t* start
    cdef Scan scan
    cdef int64_t title
    cdef bint vectors
    cdef bint line_is_empty  # no position yet, so a header may begin
    cdef Layout layout
    cdef Bases bases
    cdef int64_t record_start  # the position in this frame
    cdef int64_t last_endings  # line endings in the last run's filler
    cdef readonly Fault fault
    cdef readonly int64_t lines
    cdef readonly int64_t header_line  # lines before the last header, or -1
    cdef readonly Census head, tail  # before the first header, and after the last

    def __init__(self, bytes text not None, int64_t size, int64_t title, bint line_starts, bint vectors=True):
        """Takes `size` bytes of the text, the first `title` of them as filler."""
        if not 0 <= title <= size <= len(text):
            raise ValueError("the piece lies outside the text")
        self.text = text
        self.start = self.scan.at = text
        self.scan.end = self.start + size
        self.title = title
        self.line_is_empty = line_starts
        self.vectors = vectors
        self.header_line = -1
        self.head = Census.__new__(Census)
        self.tail = Census.__new__(Census)

    @property
    def offset(self):
        return self.scan.at - self.start

    @property
    def done(self):
        return self.scan.at == self.scan.end or self.fault != NONE

    def parse(self):
        """The next frame's layout and bases."""
        self.layout = Layout.__new__(Layout)
        self.bases = Bases()
        with nogil:
            self.read_frame()
        frame = self.layout, self.bases
        self.layout = self.bases = None
        return frame

    cdef int read_frame(self) except -1 nogil:
        cdef Scan* scan = &self.scan
        scan.lower = scan.uracil = False
        scan.column = self.record_start = 0
        self.bases.reserve(scan.end - scan.at + 64)
        while scan.at < scan.end and self.fault == NONE and self.layout_size() < LARGEST_LAYOUT:
            if self.title == 0 and takes_position(scan.at[0]):
                self.read_positions()
            elif self.title == 0 and scan.at[0] == c">" and self.line_is_empty:
                self.read_header()
            else:
                self.read_filler(scan.column)
        if scan.column:
            self.add_run(scan.column, scan.at, 0)
        self.count_letters()
        self.layout.length = self.bases.length
        return 0

    cdef inline int64_t layout_size(self) noexcept nogil:
        cdef int64_t flips = self.layout.lower.size + self.layout.uracil.size
        return flips + self.layout.lines.size + self.layout.masks.size

    cdef int read_positions(self) except -1 nogil:
        cdef Scan* scan = &self.scan
        cdef uint8_t byte = scan.at[0], letter = byte & 0xDF if is_letter(byte) else byte
        cdef int64_t position = self.bases.length
        cdef bint is_base = letter in b"ACGTU"
        if is_letter(byte) and (byte != letter) != scan.lower:
            scan.lower = not scan.lower
            self.layout.lower.push(position)
        if letter == (c"T" if scan.uracil else c"U"):
            scan.uracil = not scan.uracil
            self.layout.uracil.push(position)
        self.bases.append_word((byte >> 1 ^ byte >> 2) & 3 if is_base else 0, 1)
        self.line_is_empty = False
        scan.at += 1
        scan.column += 1
        scan.repeated = 0 if is_base else byte
        if is_base or (scan.at < scan.end and scan.at[0] == byte):
            self.read_more_of_the_same()
        if not is_base:
            self.add_mask(position, letter)
        return 0

    cdef int read_more_of_the_same(self) except -1 nogil:
        cdef Scan* scan = &self.scan
        cdef int64_t* run = self.last_run()
        cdef const uint8_t* ending
        scan.width = INT64_MAX
        if run != NULL and run[0] >= scan.column and 1 <= run[2] <= 2:
            ending = self.layout.filler.data + self.layout.filler.size - run[2]
            scan.width = run[0]
            scan.ending_size = run[2]
            scan.ending = ending[0] if run[2] == 1 else ending[0] | ending[1] << 8
        self.layout.lower.reserve(FLIPS_AT_ONCE)
        scan.flips = self.layout.lower.data + self.layout.lower.size
        scan.flips_end = self.layout.lower.data + self.layout.lower.capacity
        scan.words = self.bases.words
        scan.length = self.bases.length
        scan_letters(scan, self.vectors)
        self.bases.length = scan.length
        self.layout.lower.size = scan.flips - self.layout.lower.data
        if scan.lines:
            run[1] += scan.lines
            self.lines += scan.lines * self.last_endings
        return 0

    cdef int add_mask(self, int64_t start, uint8_t letter) except -1 nogil:
        cdef int64_t count = self.bases.length - start, size = self.layout.masks.size
        cdef int64_t* masks = self.layout.masks.data
        if not is_letter(letter):
            self.tail.letters -= count
        elif letter != c"N":
            self.tail.unusual += count
            self.tail.foreign |= letter in b"EFIJLOPQZ"
        if size and start > self.record_start and masks[size - 2] == start and masks[size - 1] == letter:
            masks[size - 2] += count
            return 0
        return push_three(self.layout.masks, start, start + count, letter)

    cdef void count_letters(self) noexcept nogil:
        self.tail.letters += self.bases.length - self.record_start
        self.record_start = self.bases.length

    cdef int read_header(self) except -1 nogil:
        cdef const uint8_t* name = self.scan.at + 1
        self.count_letters()
        if self.header_line < 0:
            self.head.letters, self.head.unusual = self.tail.letters, self.tail.unusual
            self.head.foreign = self.tail.foreign
        elif self.tail.judge():
            self.fault = PROTEIN
            return 0
        self.tail.letters = self.tail.unusual = self.tail.foreign = 0
        self.header_line = self.lines
        if not self.skip_line():
            return 0
        self.layout.marks.push(self.bases.length)
        self.layout.headers.extend(name, self.scan.at - name)
        self.layout.headers.push(c"\n")
        return self.read_filler(HEADER)

    cdef bint skip_line(self) noexcept nogil:
        """Go to the end of a header or comment, unless it has a fault."""
        cdef const uint8_t* start = self.scan.at
        cdef const uint8_t* at = start
        while at < self.scan.end and at[0] != 0 and not ends_line(at[0]):
            at += 1
        self.scan.at = at
        if at - start > LONGEST_LINE:
            self.fault = LONG_LINE
        elif at < self.scan.end and at[0] == 0:
            self.fault = STRAY_BYTE
        return self.fault == NONE

    cdef int read_filler(self, int64_t width) except -1 nogil:
        """Take all text up to the next position or header, and close a run with it."""
        cdef Scan* scan = &self.scan
        cdef const uint8_t* start = scan.at
        cdef const uint8_t* title_end = start + self.title
        cdef const uint8_t* line = start
        cdef int64_t lines = self.lines, left
        while scan.at < scan.end and self.fault == NONE:
            left = scan.end - scan.at
            if ends_line(scan.at[0]):
                scan.at += 2 if left > 1 and memcmp(scan.at, b"\r\n", 2) == 0 else 1
                line = scan.at
                self.lines += 1
                self.line_is_empty = True
            elif scan.at < title_end or is_blank(scan.at[0]):
                scan.at += 1
            elif takes_position(scan.at[0]) or (scan.at[0] == c">" and self.line_is_empty):
                break
            elif scan.at[0] == c";":
                self.skip_line()
            elif left > 1 and memcmp(scan.at, b"\xc2\xa0", 2) == 0:
                scan.at += 2
            elif left > 2 and memcmp(scan.at, b"\xef\xbb\xbf", 3) == 0:
                scan.at += 3
            else:
                self.fault = STRAY_BYTE
            if scan.at - line > LONGEST_LINE:
                self.fault = LONG_LINE
        self.title = scan.column = 0
        self.last_endings = self.lines - lines
        return self.add_run(width, start, scan.at - start)

    cdef inline int64_t* last_run(self) noexcept nogil:
        return self.layout.lines.data + self.layout.lines.size - 3 if self.layout.lines.size else NULL

    cdef int add_run(self, int64_t width, const uint8_t* filler, int64_t size) except -1 nogil:
        cdef int64_t* run = self.last_run()
        if width > 0 and size > 0 and run != NULL and run[0] == width and run[2] == size:
            if memcmp(self.layout.filler.data + self.layout.filler.size - size, filler, size) == 0:
                run[1] += 1
                return 0
        self.layout.filler.extend(filler, size)
        return push_three(self.layout.lines, width, 1, size)


cdef inline int push_three(Longs longs, int64_t first, int64_t second, int64_t third) except -1 nogil:
    longs.push(first)
    longs.push(second)
    return longs.push(third)
