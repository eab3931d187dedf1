"""Writes FASTA text from bases and their Layout, which may come from a damaged file.

The bases ACGTAAAA with lower (2, 4), uracil (3) and masks (4, 7, "N") are the letters ACguNNNA.
Letters are spelled a window at a time, which stays in the first cache while lines are copied out of it.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr, memcpy, memset

from genodb._app.runtime._bases cimport Bases
from genodb._app.runtime._buffers cimport Longs, count_up_to, damaged
from genodb._app.formats.sequences._layout cimport HEADER, Layout
from genodb._app.formats.sequences._letters cimport lower_case, spell_words, takes_position, write_uracil

cdef enum:
    LARGEST_TEXT = 1 << 28
    WINDOW = 8192
    SLACK = 96  # bytes that a copy of fixed size may pass the end of a line by

TEXT_LIMIT = LARGEST_TEXT

cdef bytes COMPLEMENTS = bytes.maketrans(b"ACGTUMRYKVHDBacgtumrykvhdb", b"TGCAAKYRMBDHVtgcaakyrmbdhv")


cdef struct Window:
    int64_t origin  # the frame's position of the first of the bases
    int64_t start, end  # the positions that `letters` holds
    int64_t lower, uracil, masks  # the first item of each list that may reach past `start`
    bint vectors
    uint8_t letters[WINDOW + SLACK]


cdef int check_flips(Longs flips, int64_t length) except -1 nogil:
    cdef int64_t index, last = -1
    for index in range(flips.size):
        if not last < flips.data[index] <= length:
            damaged("case runs are out of order")
        last = flips.data[index]
    return 0


cdef int check_letters(Layout layout) except -1 nogil:
    cdef int64_t index, last = 0
    cdef const int64_t* mask
    if not 0 <= layout.length <= LARGEST_TEXT or layout.masks.size % 3:
        damaged("a frame has an impossible size")
    check_flips(layout.lower, layout.length)
    check_flips(layout.uracil, layout.length)
    for index in range(layout.masks.size // 3):
        mask = layout.masks.data + 3 * index
        if not last <= mask[0] < mask[1] <= layout.length:
            damaged("masks are out of order")
        if not 0 <= mask[2] <= c"Z" or not takes_position(mask[2]):
            damaged("a mask has no letter")
        last = mask[1]
    return 0


cdef int64_t header_size(Layout layout, int64_t offset) except -1 nogil:
    cdef const uint8_t* end = NULL
    if offset < layout.headers.size:
        end = <const uint8_t*>memchr(layout.headers.data + offset, c"\n", layout.headers.size - offset)
    if end == NULL:
        damaged("a header is missing")
    return end - layout.headers.data - offset


cdef int64_t measure(Layout layout) except -1 nogil:
    cdef int64_t index, width, count, size, total = 0, position = 0, filler = 0, headers = 0, marks = 0
    for index in range(layout.lines.size // 3):
        width = layout.lines.data[3 * index]
        count = layout.lines.data[3 * index + 1]
        size = layout.lines.data[3 * index + 2]
        if not (HEADER <= width <= LARGEST_TEXT and 1 <= count <= LARGEST_TEXT and 0 <= size <= LARGEST_TEXT):
            damaged("a run of lines has an impossible size")
        if width == HEADER:
            if count != 1 or marks == layout.marks.size or layout.marks.data[marks] != position:
                damaged("a header is out of place")
            marks += 1
            headers += header_size(layout, headers) + 1
            total += size
        else:
            if width + size == 0:
                damaged("a run of lines is empty")
            position += width * count
            total += (width + size) * count
        filler += size
        if total + headers > LARGEST_TEXT:
            damaged("a frame has an impossible size")
    if (
        layout.lines.size % 3
        or position != layout.length
        or filler != layout.filler.size
        or headers != layout.headers.size
        or marks != layout.marks.size
    ):
        damaged("a frame's lines do not add up")
    return total + headers


cdef inline int64_t apply_flips(Window* window, Longs flips, int64_t index, bint lower) noexcept nogil:
    """Rewrite the letters between each even flip and the next, and give the flip to go on from."""
    cdef int64_t start, end
    while index < flips.size and flips.data[index] < window.end:
        start = max(flips.data[index], window.start)
        end = min(flips.data[index + 1], window.end) if index + 1 < flips.size else window.end
        if start < end and lower:
            lower_case(window.letters + (start - window.start), end - start)
        elif start < end:
            write_uracil(window.letters + (start - window.start), end - start)
        if end == window.end:
            break
        index += 2
    return index


cdef void advance(Window* window, Layout layout, Bases bases) noexcept nogil:
    """Spell the next letters."""
    cdef int64_t start, end
    cdef const int64_t* mask
    window.start = window.end
    window.end = min(window.start + WINDOW, window.origin + bases.length)
    spell_words(
        bases.words + ((window.start - window.origin) >> 5),
        (window.end - window.start + 31) >> 5,
        window.letters,
        window.vectors,
    )
    window.uracil = apply_flips(window, layout.uracil, window.uracil, False)
    while window.masks < layout.masks.size and layout.masks.data[window.masks] < window.end:
        mask = layout.masks.data + window.masks
        start, end = max(mask[0], window.start), min(mask[1], window.end)
        if start < end:
            memset(window.letters + (start - window.start), mask[2], end - start)
        if mask[1] > window.end:
            break
        window.masks += 3
    window.lower = apply_flips(window, layout.lower, window.lower, True)


cdef int open_window(Window* window, Layout layout, Bases bases, int64_t start, int64_t end) except -1 nogil:
    check_letters(layout)
    if not 0 <= start <= end <= layout.length or bases.length != end - start:
        damaged("a frame's bases do not fit its layout")
    bases.touch(0, bases.length)
    window.origin = window.start = window.end = start
    window.lower = count_up_to(layout.lower.data, layout.lower.size, start) & ~1
    window.uracil = count_up_to(layout.uracil.data, layout.uracil.size, start) & ~1
    window.masks = 0
    return 0


cdef void copy_letters(
    Window* window, Layout layout, Bases bases, int64_t position, int64_t count, uint8_t* text
) noexcept nogil:
    cdef int64_t part
    while count:
        if position == window.end:
            advance(window, layout, bases)
        part = min(count, window.end - position)
        memcpy(text, window.letters + (position - window.start), part)
        text += part
        position += part
        count -= part


cdef inline void copy_short_lines(
    uint8_t* text, const uint8_t* letters, int64_t count, int64_t width, const uint8_t* filler, int64_t size
) noexcept nogil:
    """Copies of a fixed size are the fastest, and the next line overwrites their excess."""
    cdef uint8_t first = filler[0], last = filler[size - 1]
    for _ in range(count):
        memcpy(text, letters, 64)
        if width > 64:
            memcpy(text + 64, letters + 64, SLACK - 64)
        text[width] = first
        text[width + size - 1] = last
        text += width + size
        letters += width


cdef int write_text(Window* window, Layout layout, Bases bases, uint8_t* text, uint8_t* end) except -1 nogil:
    cdef int64_t index, width, count, size, lines, position = 0, header = 0
    cdef const uint8_t* filler = layout.filler.data
    for index in range(layout.lines.size // 3):
        width = layout.lines.data[3 * index]
        count = layout.lines.data[3 * index + 1]
        size = layout.lines.data[3 * index + 2]
        if width == HEADER:
            width = header_size(layout, header)
            text[0] = c">"
            memcpy(text + 1, layout.headers.data + header, width)
            text += width + 1
            header += width + 1
            width = 0
        while count:
            lines = 0
            if count > 1 and 0 < width <= SLACK and 1 <= size <= 2:
                lines = min(count, (window.end - position) // width, (end - text - SLACK) // (width + size))
            if lines > 0:
                copy_short_lines(text, window.letters + (position - window.start), lines, width, filler, size)
            else:
                lines = 1
                copy_letters(window, layout, bases, position, width, text)
                if size:
                    memcpy(text + width, filler, size)
            text += lines * (width + size)
            position += lines * width
            count -= lines
        filler += size
    return 0


def render(Layout layout not None, Bases bases not None, bint vectors=True):
    """The frame's text."""
    cdef Window window
    cdef int64_t size = measure(layout)
    text = PyBytes_FromStringAndSize(NULL, size)
    cdef uint8_t* start = <uint8_t*>PyBytes_AS_STRING(text)
    window.vectors = vectors
    with nogil:
        open_window(&window, layout, bases, 0, layout.length)
        write_text(&window, layout, bases, start, start + size)
    return text


def render_letters(Layout layout not None, Bases bases not None, int64_t start, int64_t end):
    """The letters of a range of positions, whose bases alone are given."""
    cdef Window window
    window.vectors = True
    open_window(&window, layout, bases, start, end)
    letters = PyBytes_FromStringAndSize(NULL, end - start)
    cdef uint8_t* text = <uint8_t*>PyBytes_AS_STRING(letters)
    with nogil:
        copy_letters(&window, layout, bases, start, end - start, text)
    return letters


def wrap(bytes letters not None, int64_t width, int64_t column=0):
    """Add a line feed after each full line. The first already has `column` letters."""
    if not 0 <= column < width <= LARGEST_TEXT:
        raise ValueError("the column lies outside the line")
    cdef const uint8_t* source = letters
    cdef int64_t left = len(letters), part = width - column
    wrapped = PyBytes_FromStringAndSize(NULL, left + (left + column) // width)
    cdef uint8_t* text = <uint8_t*>PyBytes_AS_STRING(wrapped)
    with nogil:
        while left >= part:
            memcpy(text, source, part)
            text[part] = c"\n"
            text += part + 1
            source += part
            left -= part
            part = width
        memcpy(text, source, left)
    return wrapped


def reverse_complement(bytes letters not None):
    """Keeps case, and complements IUPAC codes. U becomes A, and other letters stay."""
    cdef const uint8_t* source = letters
    cdef const uint8_t* complements = COMPLEMENTS
    cdef int64_t index, size = len(letters)
    turned = PyBytes_FromStringAndSize(NULL, size)
    cdef uint8_t* text = <uint8_t*>PyBytes_AS_STRING(turned)
    with nogil:
        for index in range(size):
            text[index] = complements[source[size - 1 - index]]
    return turned
