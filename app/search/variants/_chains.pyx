"""Sorts the blocks of a stretch of genome into chains, each of which follows the reference in one place.

    blocks   Ref(0, 900) Raw(T) Ref(901, 600)   Ref(70000, 1200)   Ref(1501, 2000)
    runs     0 to 1501                          70000 to 71200     1501 to 3501

The first and last run are a chain. The second lies inside that chain in the genome, so it is no copy of its
own place: it is text that the chain inserts, or spells differently, and that was borrowed from a repeat.
"""

cimport cython
from libc.stdint cimport int64_t
from libc.stdlib cimport llabs, qsort

from genodb._app.compress._blocks cimport Blocks, position_of, slot_of
from genodb._app.runtime._bases cimport leading_zeros
from genodb._app.runtime._buffers cimport Bytes, Longs

cdef enum:
    NEAR = 32  # Blocks that are no further apart, in the genome and in the reference, are one run.
    LOOK_BACK = 256  # runs
    DEAREST_GAP = 900


cdef inline int64_t gain(
    const Match* left, const Match* right, const Match* last, int64_t bases
) noexcept nogil:
    """What a run, from `right` to `last`, adds to a chain that ends in `left`."""
    cdef int64_t inserted = right.position - left.position - left.length
    cdef int64_t skipped = right.address - left.address - left.length
    cdef int64_t fresh = last.address + last.length - left.address - left.length
    if fresh <= 0 or max(inserted, skipped) > LONGEST_GAP:
        return -(<int64_t>1 << 60)
    # Contigs tend to end in repeats, so it takes many bases to prove a long deletion.
    cdef int64_t cost = min(DEAREST_GAP, (max(skipped, 0) >> 3) + (inserted >> 6))
    return min(bases, fresh) - cost - 2 * (64 - leading_zeros(llabs(inserted - skipped) | 1))


cdef int higher_first(const void* one, const void* other) noexcept nogil:
    """Orders pairs (score, run)."""
    cdef const int64_t* left = <const int64_t*>one
    cdef const int64_t* right = <const int64_t*>other
    if left[0] != right[0]:
        return -1 if left[0] > right[0] else 1
    return -1 if left[1] < right[1] else 1


@cython.final
cdef class Chains:
    def __cinit__(self):
        self.held_matches, self.held_runs, self.held_chains, self.ends = Bytes(), Bytes(), Bytes(), Longs()

    cdef int find(
        self, Blocks blocks, int64_t slot, int64_t start, int64_t end, int64_t least
    ) except -1 nogil:
        """Those that score `least`, of the blocks that copy from `slot` in a range of one sequence."""
        cdef int64_t first = blocks.block_at(start), count = blocks.block_at(end - 1) + 1 - first
        cdef int64_t index, block, low, high, address
        cdef bint any_reverse = False
        self.held_matches.reserve(count * sizeof(Match))
        self.held_runs.reserve(count * sizeof(Run))
        self.held_chains.reserve(count * sizeof(Chain))
        self.matches, self.runs = <Match*>self.held_matches.data, <Run*>self.held_runs.data
        self.chains = <Chain*>self.held_chains.data
        self.match_count = self.run_count = self.count = self.ends.size = 0
        for block in range(first, first + count):
            address = blocks.addresses.data[block]
            any_reverse |= address < 0
            if address >= 0 and slot_of(address) == slot:
                low, high = max(start, blocks.starts.data[block]), min(end, blocks.starts.data[block + 1])
                address = position_of(address + low - blocks.starts.data[block])
                self.add(Match(low, address, high - low), False)
        for block in range(first + count - 1, first - 1 if any_reverse else first + count - 1, -1):
            address = blocks.addresses.data[block]
            if address < 0 and slot_of(address) == slot:
                low, high = max(start, blocks.starts.data[block]), min(end, blocks.starts.data[block + 1])
                address = position_of(address + high - 1 - blocks.starts.data[block])
                self.add(Match(-high, address, high - low), True)
        self.link()
        for index in range(self.run_count):
            self.ends.push(self.runs[index].score)
            self.ends.push(index)
        if self.run_count > 1:
            qsort(self.ends.data, self.run_count, 16, higher_first)
        for index in range(self.run_count):
            self.take(self.ends.data[2 * index + 1], least)
        return 0

    cdef inline void add(self, Match match, bint reverse) noexcept nogil:
        cdef const Match* last = self.matches + max(self.match_count - 1, 0)
        cdef Run* run = self.runs + max(self.run_count - 1, 0)
        if (
            self.run_count
            and run.reverse == reverse
            and match.position - last.position - last.length <= NEAR
            and llabs(match.address - last.address - last.length) <= NEAR
        ):
            run.last, run.bases = self.match_count, run.bases + match.length
        else:
            run = self.runs + self.run_count
            run[0] = Run(self.match_count, self.match_count, match.length, 0, -1, -1, reverse, False)
            self.run_count += 1
        self.matches[self.match_count] = match
        self.match_count += 1

    cdef void link(self) noexcept nogil:
        """Give each run the best chain that ends in it."""
        cdef int64_t index, before, score
        cdef Run* run
        for index in range(self.run_count):
            run = self.runs + index
            run.score = run.bases
            for before in range(index - 1, max(index - LOOK_BACK, 0) - 1, -1):
                if self.runs[before].reverse != run.reverse:
                    break
                score = self.runs[before].score + gain(
                    self.matches + self.runs[before].last,
                    self.matches + run.first,
                    self.matches + run.last,
                    run.bases,
                )
                if score > run.score:
                    run.score, run.before = score, before

    cdef void take(self, int64_t last, int64_t least) noexcept nogil:
        """Keep the chain that ends in a run, less what better ones have taken, unless it lies in one."""
        cdef int64_t run = last, first = -1, index, start, end
        while run >= 0 and not self.runs[run].used:
            self.runs[run].used, self.runs[run].after = True, first
            first, run = run, self.runs[run].before
        cdef int64_t score = self.runs[last].score - (self.runs[run].score if run >= 0 else 0)
        if first < 0 or score < least:
            return
        start = self.matches[self.runs[first].first].position
        end = self.matches[self.runs[last].last].position + self.matches[self.runs[last].last].length
        if self.runs[last].reverse:
            start, end = -end, -start
        for index in range(self.count):
            if 2 * (min(end, self.chains[index].end) - max(start, self.chains[index].start)) > end - start:
                return
        self.chains[self.count] = Chain(first, score, start, end, self.runs[last].reverse)
        self.count += 1
