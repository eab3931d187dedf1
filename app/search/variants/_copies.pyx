"""Follows each copy that a genome has of a window, and hands what lies between its anchors to `Edits`.

    reference   ...GATTACAGGCTTCAGGAT C CA - TTGACCGATAGGCATCGA...
    genome      ...GATTACAGGCTTCAGGAT G CA G TTGACCGATAGGCATCGA...      "CCA" is replaced by "GCAG"

Blocks only lead to the anchors. An anchor is an exact match, as long as it can be, with SOLID bases that its
neighbours cannot claim. So the result follows from the letters, on either strand and however parsed.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t

from genodb._app.compress._blocks cimport FIRST_REFERENCE, Blocks, position_of, slot_of
from genodb._app.runtime._bases cimport Bases, read_base
from genodb._app.runtime._buffers cimport Bytes, Longs, count_up_to
from genodb._app.search.variants._chains cimport LONGEST_GAP, Chain, Chains, Match
from genodb._app.search.variants._edits cimport Edits
from genodb._app.search.variants._visits cimport Paths
from genodb._app.store.loose._track cimport Track
from genodb._app.store.packs._tiles cimport Tiles

cdef enum:
    SOLID = 16
    LEAST_SUPPORT = 1000  # matching bases of a copy, unless it is half of its sequence or of the reference's
    STRONG_SUPPORT = 2000  # A copy with less counts only where no such one has a call.
    TIP = 100  # bases past the last anchor that are looked at
    TIP_MATCH = 8  # bases, all equal but one, that show that two sequences end at the same place
    TIP_MISMATCH = 5  # matches that make up for a substitution there

LONGEST_VARIANT = LONGEST_GAP


cdef inline int64_t overlap(const Match* left, const Match* right) noexcept nogil:
    return max(0, left.length - min(right.address - left.address, right.position - left.position))


@cython.final
cdef class Caller:
    cdef Edits edits
    cdef Chains chains
    cdef int64_t origin, length  # of the window's sequence in its reference
    cdef Track track
    cdef bint reverse
    cdef int64_t block  # the last that was read
    cdef int64_t floor, ceiling  # of the positions in view
    cdef int64_t first, last  # of those of the genome's sequence
    cdef Bytes held, text
    cdef int64_t count  # of the anchors in `held`

    def __init__(self, Edits edits not None, int64_t origin, int64_t length):
        self.edits, self.origin, self.length = edits, origin, length
        self.chains, self.held, self.text = Chains(), Bytes(), Bytes()

    def add_loose(self, Track track not None, int64_t reference, int64_t start, int64_t end, int64_t genome):
        self.track = track
        if not 0 <= start < end <= track.blocks.end():
            raise ValueError("the stretch lies outside its genome")
        with nogil:
            self.add(reference, start, end, 0, track.cuts.data, track.cuts.size, genome)

    def add_packed(
        self, Tiles tiles not None, int64_t reference,
        const int64_t[:, ::1] stretches, const int64_t[::1] genomes,
    ):
        """`stretches` are rows (start, end, a tile that may hold the start). Equal ones are read once."""
        cdef Blocks spare = tiles.new_track().blocks
        cdef Longs cuts = tiles.sequence_starts, copies = Longs()  # the range of those of each path
        cdef Paths paths = Paths(tiles)
        cdef int64_t row, start, end, path, first
        if stretches.shape[1] != 3 or stretches.shape[0] != genomes.shape[0]:
            raise ValueError("the table has the wrong shape")
        self.track = tiles.new_track()
        with nogil:
            for row in range(genomes.shape[0]):
                start, end = stretches[row, 0], stretches[row, 1]
                path = paths.number(start, end, stretches[row, 2], 2 * LEAST_SUPPORT)
                while copies.size <= 2 * path + 1:
                    copies.push(-1)
                if copies.data[2 * path] >= 0:
                    self.edits.repeat(copies.data[2 * path], copies.data[2 * path + 1], genomes[row])
                    continue
                first = self.edits.copies.size
                tiles.fill(start, end, stretches[row, 2], self.track, spare)
                self.add(reference, 0, end - start, start, cuts.data, cuts.size, genomes[row])
                copies.data[2 * path], copies.data[2 * path + 1] = first, self.edits.copies.size

    cdef int add(
        self, int64_t reference, int64_t start, int64_t end, int64_t shift,
        const int64_t* cuts, int64_t cut_count, int64_t genome,
    ) except -1 nogil:
        """A range of the track, whose sequences start at `cuts` less `shift`."""
        cdef int64_t cut = max(count_up_to(cuts, cut_count, start + shift), 1), first, last, half, index
        cdef const Chain* chain
        self.block = 0
        while cut < cut_count and cuts[cut - 1] - shift < end:
            first, last, cut = cuts[cut - 1] - shift, cuts[cut] - shift, cut + 1
            if max(start, first) >= min(end, last):
                continue
            half = min(last - first, self.length) // 2
            self.chains.find(
                self.track.blocks, FIRST_REFERENCE + reference, max(start, first), min(end, last),
                min(LEAST_SUPPORT, half),
            )
            for index in range(self.chains.count):
                chain = self.chains.chains + index
                self.reverse, self.first, self.last = chain.reverse, first, last
                self.floor, self.ceiling = max(start, first), min(end, last)
                if chain.reverse:
                    self.first, self.last = -last, -first
                    self.floor, self.ceiling = -self.ceiling, -self.floor
                self.find_anchors(chain.run)
                if self.count:
                    self.report(genome, chain.score < min(STRONG_SUPPORT, self.length // 2))
        return 0

    cdef inline uint8_t letter(self, int64_t position) noexcept nogil:
        cdef const int64_t* starts = self.track.blocks.starts.data
        cdef int64_t block = self.block, address
        if self.reverse:
            position = ~position
        if self.track.masks.size and count_up_to(self.track.masks.data, self.track.masks.size, position) & 1:
            return c"N"
        while position < starts[block]:
            block -= 1
        while position >= starts[block + 1]:
            block += 1
        self.block, address = block, self.track.blocks.addresses.data[block] + position - starts[block]
        cdef int base = read_base(
            (<Bases>self.track.blocks.sources.slots[slot_of(address)]).words, position_of(address)
        )
        return (<const char*>b"ACGT")[base ^ 3 * (self.reverse != (address < 0))]

    cdef inline bint agrees(self, int64_t position, int64_t address) noexcept nogil:
        return (
            self.floor <= position < self.ceiling
            and self.edits.floor <= address < self.edits.ceiling
            and self.letter(position) == self.edits.reference[address] != c"N"
        )

    cdef int find_anchors(self, int64_t run) except -1 nogil:
        cdef const Match* match
        cdef const Match* anchors
        cdef int64_t index, shift, start, end, stop
        self.count = 0
        self.held.reserve((self.chains.match_count + self.track.masks.size + 2) * sizeof(Match))
        match = self.chains.matches + self.chains.runs[run].first
        self.block = self.track.blocks.block_at(~match.position if self.reverse else match.position)
        while run >= 0:
            for index in range(self.chains.runs[run].first, self.chains.runs[run].last + 1):
                match = self.chains.matches + index
                shift = match.address - self.origin - match.position
                start = max(match.position, self.edits.floor - shift)
                end = min(match.position + match.length, self.edits.ceiling - shift)
                while start < end:
                    stop = self.known_from(&start, end) if self.track.masks.size else end
                    if start < stop:
                        self.add_anchor(start, stop, shift)
                    start = stop
            run = self.chains.runs[run].after
        anchors = <Match*>self.held.data
        if self.count > 1:
            match = anchors + max(self.count - 1, 0)
            self.count -= match.length - overlap(match - 1, match) < SOLID
        return 0

    cdef int64_t known_from(self, int64_t* start, int64_t end) noexcept nogil:
        """Move `start` past a mask that it is under, and give the end of the known bases that follow."""
        cdef const int64_t* masks = self.track.masks.data
        cdef int64_t size = self.track.masks.size
        cdef int64_t index = count_up_to(masks, size, ~start[0] if self.reverse else start[0])
        if self.reverse:
            if index & 1:
                start[0], index = -masks[index - 1], index - 1
            return min(end, -masks[index - 1]) if index else end
        if index & 1:
            start[0], index = masks[index], index + 1
        return min(end, masks[index]) if index < size else end

    cdef inline void add_anchor(self, int64_t start, int64_t end, int64_t shift) noexcept nogil:
        cdef Match* anchors = <Match*>self.held.data
        cdef const Match* top = anchors + max(self.count - 1, 0)
        if self.count and top.address - top.position == shift and end <= top.position + top.length:
            return
        while self.agrees(start - 1, start - 1 + shift):
            start -= 1
        while self.agrees(end, end + shift):
            end += 1
        cdef Match match = Match(start, start + shift, end - start)
        if match.length < SOLID or (self.count and overlap(top, &match) >= match.length):
            return
        while self.count and (
            top.length - overlap(top, &match) - (overlap(top - 1, top) if self.count > 1 else 0) < SOLID
        ):
            self.count, top = self.count - 1, top - 1
        if not self.count or overlap(top, &match) < match.length:
            anchors[self.count] = match
            self.count += 1

    cdef int report(self, int64_t genome, bint weak) except -1 nogil:
        cdef Match* anchors = <Match*>self.held.data
        cdef Match* last = anchors + max(self.count - 1, 0)
        cdef int64_t index
        if anchors.address > self.edits.high + TIP + LEAST_SUPPORT:
            return 0
        cdef Match head = self.tip(anchors.position, anchors.address, -1)
        cdef Match tail = self.tip(last.position + last.length, last.address + last.length, 1)
        self.edits.begin(head.address)
        self.between(&head, anchors)
        for index in range(1, self.count):
            self.between(anchors + index - 1, anchors + index)
        self.between(last, &tail)
        return self.edits.finish(tail.address, genome, weak)

    cdef Match tip(self, int64_t position, int64_t address, int way) noexcept nogil:
        """An empty anchor where a copy ends, going on one way from the outer edge of its last real one."""
        cdef int64_t inward = -(way < 0), step, offset, score = 0, best = 0, reach = 0
        cdef int64_t end = self.last if way > 0 else self.first, limit = self.length if way > 0 else 0
        cdef int64_t left = way * (end - position), room = way * (limit - address)
        if (
            0 < left <= TIP and 0 < room <= TIP
            and self.floor <= end <= self.ceiling and self.edits.floor <= limit <= self.edits.ceiling
        ):
            for step in range(1, TIP_MATCH + 1):
                score += self.agrees(end + inward - way * step, limit + inward - way * step)
            if left == room or score >= TIP_MATCH - 1:
                return Match(end, limit, 0)
        score = 0
        for step in range(TIP):
            offset = inward + way * step
            score += 1 if self.agrees(position + offset, address + offset) else -TIP_MISMATCH
            if score > best:
                best, reach = score, step + 1
            elif score < best - 3 * TIP_MISMATCH:
                break
        return Match(position + way * reach, address + way * reach, 0)

    cdef inline int between(self, const Match* left, const Match* right) except -1 nogil:
        cdef int64_t kept = left.length - overlap(left, right), start = left.position + kept, index
        cdef int64_t size = right.position - start
        self.text.reserve(size + 1)
        for index in range(size):
            self.text.data[index] = self.letter(start + index)
        return self.edits.replace(left.address + kept, right.address, self.text.data, size)
