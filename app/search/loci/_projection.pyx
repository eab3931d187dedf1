"""Finds where genomes hold a stretch of their reference.

    reference   ....|100 ---- 160|....
    blocks      genome 0-130 from 0, genome 131-400 from 140, and genome 900-925 from 110

The first two blocks form a chain, which carries the stretch, with a deletion, to 100-151. The third only
borrows a repeat: it is too short beside the chain to count as a copy.

A block is a row (group, position, address, length). A group is a sequence and a strand. On the reverse
strand positions are negated, so that they rise with the address on both.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport llabs

from genodb._app.runtime._bases cimport leading_zeros
from genodb._app.runtime._buffers cimport Longs

import numpy as np

cdef enum:
    GROUP = 0
    POSITION = 1
    ADDRESS = 2
    LENGTH = 3

cdef enum:
    LOOK_BACK = 128  # blocks
    LONGEST_INSERTION = 100_000
    MATCH = 2
    MISMATCH = 4
    GAP_OPEN = 6
    GAP_BASE = 1
    IMPOSSIBLE = -(1 << 29)


cdef inline int64_t overlap(const int64_t* before, const int64_t* block) noexcept nogil:
    return max(0, before[ADDRESS] + before[LENGTH] - block[ADDRESS])


cdef inline int64_t gain(const int64_t* before, const int64_t* block) noexcept nogil:
    """What a block adds to a chain: its new bases, less a cost that grows slowly with the indel between."""
    cdef int64_t shift = llabs(block[POSITION] - block[ADDRESS] - before[POSITION] + before[ADDRESS])
    cdef int64_t fresh = block[LENGTH] - overlap(before, block)
    if fresh <= 0:
        return IMPOSSIBLE
    return fresh - (2 * (64 - leading_zeros(shift)) + min(shift >> 6, 200) if shift else 0)


def link_blocks(const int64_t[:, ::1] blocks):
    """Chains of blocks, which are sorted by group and position: (rows, offsets in them, scores)."""
    cdef int64_t count = blocks.shape[0], block, before, gap, score, first, index
    if blocks.shape[1] != 4:
        raise ValueError("the table has the wrong columns")
    cdef int64_t[::1] scores = np.empty(count, np.int64), links = np.full(count, -1, np.int64)
    cdef uint8_t[::1] used = np.zeros(count, np.uint8)
    cdef Longs rows = Longs(), offsets = Longs([0]), totals = Longs()
    with nogil:
        for block in range(count):
            scores[block] = blocks[block, LENGTH]
            for before in range(block - 1, max(block - LOOK_BACK, 0) - 1, -1):
                if blocks[before, GROUP] != blocks[block, GROUP]:
                    break
                gap = blocks[block, POSITION] - blocks[before, POSITION] - blocks[before, LENGTH]
                if gap > LONGEST_INSERTION:
                    break
                score = scores[before] + gain(&blocks[before, 0], &blocks[block, 0])
                if score > scores[block]:
                    scores[block], links[block] = score, before
    cdef const int64_t[::1] best_first = np.argsort(-np.asarray(scores), kind="stable")
    with nogil:
        for index in range(count):
            block, first = best_first[index], rows.size
            while block >= 0 and not used[block]:
                used[block] = True
                rows.push(block)
                block = links[block]
            if rows.size > first:
                for before in range((rows.size - first) // 2):
                    rows.data[first + before], rows.data[rows.size - 1 - before] = (
                        rows.data[rows.size - 1 - before], rows.data[first + before]
                    )
                offsets.push(rows.size)
                totals.push(scores[best_first[index]] - (scores[block] if block >= 0 else 0))
    return rows.array(), offsets.array(), totals.array()


def anchors(const int64_t[:, ::1] blocks, const int64_t[::1] offsets, int64_t low, int64_t high):
    """For each chain of blocks, its last point up to the address `low` and its first from `high`.

    Rows are (address, position, address, position). A chain that ends sooner gives its end.
    """
    cdef int64_t chain, block, start, end, shift
    cdef int64_t[:, ::1] found = np.zeros((max(offsets.shape[0] - 1, 0), 4), np.int64)
    for chain in range(found.shape[0]):
        if blocks.shape[1] != 4 or not 0 <= offsets[chain] < offsets[chain + 1] <= blocks.shape[0]:
            raise ValueError("a chain lies outside its blocks")
        for block in range(offsets[chain], offsets[chain + 1]):
            start, end = blocks[block, ADDRESS], blocks[block, ADDRESS] + blocks[block, LENGTH]
            shift = blocks[block, POSITION] - start
            if block > offsets[chain]:
                start += overlap(&blocks[block - 1, 0], &blocks[block, 0])
            if start <= low or block == offsets[chain]:
                found[chain, 0] = max(start, min(low, end))
                found[chain, 1] = found[chain, 0] + shift
            found[chain, 2] = min(end, max(high, start))
            found[chain, 3] = found[chain, 2] + shift
            if end > high:
                break
    return np.asarray(found)


def carry_over(const uint8_t[::1] reference, const uint8_t[::1] genome, int64_t cut):
    """How many of the genome's letters come before the reference's letter `cut`, once both are aligned.

    Gaps move as far left as they can, and an insertion follows the base before it, as in a normalised VCF.
    An N matches anything. Gotoh's algorithm, in time and space of the product of the lengths.
    """
    cdef int64_t rows = reference.shape[0], columns = genome.shape[0], row, column
    if not 0 <= cut <= rows:
        raise ValueError("the cut lies outside the reference")
    # The best score of any ending, of ending in a deletion, and of ending in an insertion.
    cdef int32_t[:, :, ::1] best = np.full((rows + 1, columns + 1, 3), IMPOSSIBLE, np.int32)
    cdef int32_t score
    cdef int state = 0
    with nogil:
        for row in range(rows + 1):
            for column in range(columns + 1):
                score = 0 if row == column == 0 else IMPOSSIBLE
                if row:
                    best[row, column, 1] = widen(&best[row - 1, column, 0], 1)
                if column:
                    best[row, column, 2] = widen(&best[row, column - 1, 0], 2)
                if row and column:
                    score = best[row - 1, column - 1, 0] + pair(reference[row - 1], genome[column - 1])
                best[row, column, 0] = max(score, best[row, column, 1], best[row, column, 2])
        row, column = rows, columns
        while row > cut:
            score = best[row, column, state]
            if state == 1:
                row -= 1
                state = score != best[row, column, 0] - GAP_OPEN - GAP_BASE
            elif state == 2:
                column -= 1
                state = 2 * (score != best[row, column, 0] - GAP_OPEN - GAP_BASE)
            elif column and (
                score == best[row - 1, column - 1, 0] + pair(reference[row - 1], genome[column - 1])
            ):
                row, column = row - 1, column - 1
            else:
                state = 1 if score == best[row, column, 1] else 2
    return column


cdef inline int32_t widen(const int32_t* cell, int state) noexcept nogil:
    return max(cell[0] - GAP_OPEN, cell[state]) - GAP_BASE


cdef inline int pair(uint8_t one, uint8_t other) noexcept nogil:
    return MATCH if one == other else 0 if one == c"N" or other == c"N" else -MISMATCH
