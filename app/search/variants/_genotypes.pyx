# distutils: extra_compile_args = -ftree-vectorize
"""Gives each genome a call at each variant, from what its copies carry and cover.

    variant at       100   250   400   900
    one copy         has   lacks has   -
    another          has   has   -     -
    the genome       2     0     2     0        0 is no call, 1 the reference and 2 the variant
"""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memset

from genodb._app.runtime._buffers cimport Bytes, count_up_to
from genodb._app.search.variants._edits cimport COPY_COLUMNS, DISPUTED, HAS, Edits

import numpy as np

cdef enum:
    WEAK = 4  # times the call of a weak copy, until all copies are in


def genotypes(Edits edits not None, chosen, int64_t genomes):
    """A row for each genome, and a column for each of the `chosen` variants."""
    cdef int64_t count = len(chosen), copy, index, column, low, high
    table = edits.variants.array().reshape(-1, 5)
    numbers = np.full(len(table), count)
    numbers[chosen] = np.arange(count)
    firsts, stops = (table[chosen, 3:] - edits.floor).T
    calls = np.zeros((genomes, count), np.uint8)
    if not count or not genomes:
        return calls
    cdef const int64_t[::1] columns = numbers
    cdef const int64_t[::1] reached = np.maximum.accumulate(firsts)
    cdef const int64_t[::1] to_come = np.minimum.accumulate(stops[::-1])[::-1].copy()
    cdef const int32_t[::1] held_firsts = firsts.astype(np.int32), held_stops = stops.astype(np.int32)
    cdef const int32_t* first = &held_firsts[0]
    cdef const int32_t* stop = &held_stops[0]
    cdef uint8_t[:, ::1] result = calls
    cdef Bytes spare = Bytes(bytes(count + 1))
    cdef uint8_t* own = spare.data
    cdef uint8_t* row = &result[0, 0]
    cdef const int64_t* one
    cdef int32_t start, end
    cdef uint8_t call, weight
    with nogil:
        for copy in range(edits.copies.size // COPY_COLUMNS):
            one = edits.copies.data + COPY_COLUMNS * copy
            if not 0 <= one[0] < genomes:
                raise ValueError("a copy names an unknown genome")
            memset(own, 0, count)
            for index in range(one[4], one[5], 3):
                start, end = edits.covered.data[index], edits.covered.data[index + 1]
                call = edits.covered.data[index + 2]
                low, high = count_up_to(&reached[0], count, start - 1), count_up_to(&to_come[0], count, end)
                for column in range(low, high):
                    own[column] |= call * ((first[column] >= start) & (stop[column] <= end))
            for index in range(one[2], one[3]):
                own[columns[edits.carried.data[index]]] = HAS
            row, weight = &result[one[0], 0], WEAK if one[1] else 1
            for column in range(count):
                row[column] |= own[column] * weight
        row = &result[0, 0]
        for index in range(genomes * count):
            call = row[index] & 3
            call |= (row[index] >> 2) * (call == 0)
            row[index] = call * (call != DISPUTED)
    return calls


def tally(const uint8_t[:, ::1] calls, const int64_t[::1] groups, int64_t count):
    """The carriers and the genomes with a call, each with a row for each of `count` groups."""
    totals = np.zeros((2, count, calls.shape[1]), np.int32)
    cdef int32_t[:, :, ::1] sums = totals
    cdef int64_t genome, column, columns = calls.shape[1]
    cdef int32_t* carriers
    cdef int32_t* called
    cdef const uint8_t* row
    if groups.shape[0] != calls.shape[0]:
        raise ValueError("each genome needs a group")
    with nogil:
        for genome in range(calls.shape[0] if columns else 0):
            if not 0 <= groups[genome] < count:
                raise ValueError("a genome's group is unknown")
            row = &calls[genome, 0]
            carriers, called = &sums[0, groups[genome], 0], &sums[1, groups[genome], 0]
            for column in range(columns):
                carriers[column] += row[column] >> 1
                called[column] += row[column] != 0
    return totals.astype(np.int64)
