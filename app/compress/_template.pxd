cimport cython
from libc.stdint cimport int64_t, uint8_t

from genodb._app.formats.sequences._letters cimport is_letter
from genodb._app.formats.variants._batch cimport ALT, ALT_SIZE, END, KIND, REF, REF_SIZE, SPELLED, START
from genodb._app.runtime._bases cimport Bases
from genodb._app.runtime._buffers cimport Longs


cdef struct Stretch:  # of the reference, without a mask, and in which neither case nor U flips
    int64_t start, end
    bint lower, uracil


cdef inline uint8_t upper(uint8_t letter) noexcept nogil:
    return letter & 0xDF if is_letter(letter) else letter


cdef inline int check_row(const int64_t* row, int64_t letters, int64_t length) except -1 nogil:
    if not (
        0 <= row[START] < row[END] <= length
        and 0 <= row[REF] <= letters
        and 0 <= row[ALT] <= letters
        and 0 < row[REF_SIZE] <= letters - row[REF]
        and 0 < row[ALT_SIZE] <= letters - row[ALT]
        and (row[KIND] != SPELLED or row[END] - row[START] == row[REF_SIZE])
    ):
        with gil:
            raise ValueError("an allele lies outside its reference or its letters")
    return 0


@cython.final
cdef class Template:
    cdef Bases bases
    cdef Longs starts, lower, uracil, mask_starts, mask_ends, mask_letters

    cdef int letter(self, int64_t position) except -1 nogil
    cdef Stretch stretch_from(self, int64_t start) noexcept nogil
