from libc.stdint cimport int64_t, uint8_t, uint64_t

cdef extern from "formats/sequences/letters.h" nogil:
    ctypedef struct Scan:
        const uint8_t* at
        const uint8_t* end
        uint64_t* words
        int64_t length
        int64_t* flips
        int64_t* flips_end
        bint lower, uracil
        int repeated
        int64_t width, column
        int ending, ending_size
        int64_t lines

    void scan_letters(Scan* scan, bint vectors)
    void spell_words(const uint64_t* words, int64_t count, uint8_t* text, bint vectors)
    void lower_case(uint8_t* text, int64_t size)
    void write_uracil(uint8_t* text, int64_t size)
    bint only_letters(const uint8_t* text)
    int64_t count_line_endings(const uint8_t* text, int64_t size)

cdef enum:
    LONGEST_LINE = 1 << 20  # of a header, a comment or white space


cdef inline bint is_letter(uint8_t byte) noexcept nogil:
    return c"a" <= (byte | 0x20) <= c"z"


cdef inline bint takes_position(uint8_t byte) noexcept nogil:
    return is_letter(byte) or byte in b"-*."


cdef inline bint ends_line(uint8_t byte) noexcept nogil:
    return byte in b"\n\r"


cdef inline bint is_blank(uint8_t byte) noexcept nogil:
    """White space within a line, with DOS's end-of-file mark and Latin-1's no-break space."""
    return byte in b" \t\v\f\x1a" or byte == 0xA0
