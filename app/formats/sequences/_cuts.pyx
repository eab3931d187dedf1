"""Finds where FASTA text may be cut, into pieces that parse alone or into records.

With a target of 8 bytes, `>one\\nACGTACGTACGTAC\\n>a long name\\n` is cut into `>one\\n` (at a line's end),
`ACGTACGT` (in mid-line, since no line ends near), `ACGTAC\\n` and `>a long name\\n` (a header stays whole).
"""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr

from genodb._app.formats.sequences._letters cimport (
    LONGEST_LINE,
    count_line_endings,
    ends_line,
    is_blank,
    only_letters,
    takes_position,
)

LINE_LIMIT = LONGEST_LINE


cdef int64_t after_ending(const uint8_t* text, int64_t size, int64_t index) noexcept nogil:
    """The offset after the line ending at `index`, or -1 if the next byte must be seen first."""
    if index + 1 == size:
        return -1
    return index + 1 + (text[index] == c"\r" and text[index + 1] == c"\n")


cdef int64_t choose_cut(const uint8_t* text, int64_t size, int64_t target, int64_t floor) noexcept nogil:
    cdef int64_t index = target, reach = max(floor, target - LONGEST_LINE - 2), stop
    cdef int64_t farthest = target + 2 * LONGEST_LINE + 4  # past the longest indent and the longest header
    cdef bint whole_line = False
    while index > reach:
        while index - 64 > reach and only_letters(text + index - 64):
            index -= 64
        stop = max(reach, index - 64)
        while index > stop:
            index -= 1
            if ends_line(text[index]):
                if index >= target // 2:
                    return after_ending(text, size, index)
                reach = stop = index
            whole_line |= text[index] in b">;"
    for index in range(target - 1, min(size, farthest)):
        if ends_line(text[index]):
            return after_ending(text, size, index)
        if not whole_line and takes_position(text[index]):
            return index + 1
        whole_line |= text[index] in b">;"
    # The parser refuses so long a line, and it alone knows the line's number.
    return farthest if size > farthest else -1


def find_cut(bytes text not None, int64_t target, int64_t floor):
    """An offset near `target` and above `floor`, or -1 if that depends on text yet to be read."""
    cdef const uint8_t* start = text
    cdef int64_t size = len(text)
    if floor < 0:
        raise ValueError("the floor lies before the text")
    target = max(target, floor + 1)
    if size <= target:
        return -1
    with nogil:
        target = choose_cut(start, size, target, floor)
    return target


cdef int64_t skip_blanks_back(const uint8_t* text, int64_t floor, int64_t index) noexcept nogil:
    """Passes any byte of a UTF-8 mark or no-break space too. The parser checks their order."""
    while index > floor and (is_blank(text[index - 1]) or text[index - 1] in (0xEF, 0xBB, 0xBF, 0xC2)):
        index -= 1
    return index


def find_header(bytes text not None, int64_t start, bint line_starts):
    """The offsets of the next header's line and of its `>`. `line_starts` says whether one does at `start`.

    Without a header: how much of the text surely precedes the next one, never splitting a CRLF, and -1.
    """
    cdef const uint8_t* data = text
    cdef const uint8_t* found
    cdef int64_t size = len(text), index = start, line
    if not 0 <= start <= size:
        raise ValueError("the start lies outside the text")
    while True:
        found = <const uint8_t*>memchr(data + index, c">", size - index)
        if found == NULL:
            break
        index = found - data + 1
        line = skip_blanks_back(data, start, index - 1)
        if ends_line(data[line - 1]) if line > start else line_starts:
            return line, index - 1
    line = skip_blanks_back(data, start, size)
    if line == start or size - line > LONGEST_LINE or not ends_line(data[line - 1]):
        return size, -1
    return line - 1 - (line - 2 >= start and data[line - 2] == c"\r"), -1


def count_lines(bytes text not None):
    """How many lines end in the text."""
    return count_line_endings(text, len(text))
