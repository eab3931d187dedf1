"""Searches block by block (Wandelt and Leser, "String Searching in Referentially Compressed Genomes").

    reference  AGACATACCTACATAC          ACC lies at 6
    genome     Ref(6,7) Raw(CCCT) Ref(0,5) Raw(CC)

Inside: Ref(6,7) covers that place, so there is a hit at 0. Raw: neither raw block holds ACC. Overlap:
CA|CC, around two of the boundaries, gives hits at 6 and 15.

The three cases find a probe's window, each in the block in which it starts. The rest of a longer pattern
is then checked by partial decompression.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from genodb._app.compress._blocks cimport FIRST_REFERENCE, SLOTS, VOID, position_of, slot_of
from genodb._app.runtime._bases cimport LOW_BITS, count_ones, first_bases, trailing_zeros
from genodb._app.runtime._buffers cimport Longs, count_up_to
from genodb._app.search.exact._probes cimport Places, Probe, Probes
from genodb._app.search.exact._sink cimport IN_RAW, INSIDE, OVERLAP, Sink
from genodb._app.store.loose._track cimport FLANK, Track


cdef struct Spots:  # a probe's places on one strand of one source
    const int64_t* positions
    int64_t count  # negative where the source must be read instead


@cython.final
cdef class Scanner:
    cdef Probes probes
    cdef list places
    cdef Sink sink
    cdef const Probe* probe
    cdef int reverse
    cdef Spots spots[SLOTS][2]
    cdef uint64_t pieces[1 << (2 * FLANK - 6)]  # a bit for each run of `piece` bases in the window
    cdef int piece
    cdef int64_t origin, low, high  # the track's first position in the scope; where windows may start in it
    cdef int64_t clear_from, clear_to  # a stretch of one sequence, without masks

    def __init__(self, Probes probes not None, list places not None, Sink sink not None):
        """Sources without `places` are read, which is faster where a window is very common."""
        self.probes, self.places, self.sink = probes, places, sink

    def scan(self, list tracks not None, const int64_t[::1] origins, int64_t start, int64_t end):
        """Find hits that start from `start` to `end` of the scope. Returns how many each track has."""
        cdef Longs totals = Longs(), pointers = Longs()
        cdef int64_t probe, index, before
        cdef Track track
        for track in tracks[:origins.shape[0]]:
            pointers.push(<int64_t><void*>track)
        totals.fill(pointers.size, 0)
        for probe in range(self.probes.count):
            if self.probes.probes[probe].active and not self.sink.is_full():
                self.choose(probe)
                with nogil:
                    for index in range(pointers.size):
                        before = self.found()
                        self.origin = origins[index]
                        self.low = max(start - self.origin, 0) + self.probe.anchor
                        self.high = end - self.origin + self.probe.anchor
                        self.scan_track(<Track><void*>pointers.data[index])
                        totals.data[index] = totals.data[index] + self.found() - before
        return totals.array()

    cdef inline int64_t found(self) noexcept nogil:
        return self.sink.counts[INSIDE] + self.sink.counts[IN_RAW] + self.sink.counts[OVERLAP]

    cdef int choose(self, int64_t probe) except -1:
        cdef Places places
        cdef int64_t slot, strand, first, offset
        self.probe, self.reverse = self.probes.probes + probe, probe & 1
        for slot in range(SLOTS):
            self.spots[slot][0].count = self.spots[slot][1].count = 0 if slot == VOID else -1
        for places in self.places:
            for strand in range(2):
                first = places.offsets[probe ^ strand]
                self.spots[places.slot % SLOTS][strand] = Spots(
                    &places.positions[first], places.offsets[(probe ^ strand) + 1] - first
                )
        # A window that crosses a boundary has half of itself on one side.
        self.piece = 0 if self.probes.window_budget else min(FLANK, (self.probe.width + 1) // 2)
        memset(self.pieces, 0, sizeof(self.pieces))
        for offset in range(self.probe.width - self.piece + 1):
            self.add_pieces(&self.probes.sets[self.probe.start + self.probe.anchor + offset], 0, 0)
        return 0

    cdef void add_pieces(self, const uint8_t* sets, int done, uint32_t bases) noexcept nogil:
        cdef uint32_t base
        if done == self.piece:
            self.pieces[bases >> 6] |= <uint64_t>1 << (bases & 63)
            return
        for base in range(4):
            if sets[done] >> base & 1:
                self.add_pieces(sets, done + 1, bases | base << (2 * done))

    cdef int scan_track(self, Track track) except -1 nogil:
        cdef const int64_t* starts = track.blocks.starts.data
        cdef const int64_t* addresses = track.blocks.addresses.data
        cdef const uint32_t* flanks = <uint32_t*>track.flanks.data
        cdef int64_t width = self.probe.width, block, last
        cdef uint32_t before, after, mask = (1 << (2 * self.piece)) - 1
        cdef int before_shift = 2 * (FLANK - self.piece)
        cdef Spots spots
        self.high = min(self.high, track.blocks.end() - width + 1)
        self.clear_from = self.clear_to = 0
        if self.low >= self.high:
            return 0
        last = track.blocks.block_at(self.high - 1)
        for block in range(track.blocks.block_at(self.low), last + 1):
            spots = self.spots[slot_of(addresses[block])][addresses[block] < 0]
            if spots.count and starts[block + 1] - starts[block] >= width:
                if spots.count > 0:
                    self.look_up_block(track, block, spots)
                else:
                    self.read_block(track, block)
                if self.sink.is_full():
                    break
            before, after = (flanks[block] & 0xFFFF) >> before_shift, (flanks[block] >> 16) & mask
            if (self.pieces[before >> 6] >> (before & 63) | self.pieces[after >> 6] >> (after & 63)) & 1:
                self.cross_boundary(track, block)
                if self.sink.is_full():
                    break
        return 0

    cdef inline int look_up_block(self, Track track, int64_t block, Spots spots) except -1 nogil:
        """Windows inside a referential block, from their places in the reference."""
        cdef int64_t start = track.blocks.starts.data[block], address = track.blocks.addresses.data[block]
        cdef int64_t room = track.blocks.starts.data[block + 1] - start - self.probe.width
        cdef int64_t lowest = position_of(address) - (room + self.probe.width - 1 if address < 0 else 0)
        cdef int64_t index = count_up_to(spots.positions, spots.count, lowest - 1), offset
        while index < spots.count and spots.positions[index] <= lowest + room:
            offset = spots.positions[index] - lowest
            offset = start + (room - offset if address < 0 else offset)
            if self.low <= offset < self.high:
                self.report(track, block, offset, 1, INSIDE)
            index += 1
        return 0

    cdef int read_block(self, Track track, int64_t block) except -1 nogil:
        """Windows inside a raw block, or a referential one, from its source's words."""
        cdef int64_t start = track.blocks.starts.data[block], end = track.blocks.starts.data[block + 1]
        cdef int64_t shift = track.blocks.addresses.data[block] - start
        cdef int64_t position = max(start, self.low), stop = min(end - self.probe.width + 1, self.high)
        cdef int case = INSIDE if slot_of(start + shift) >= FIRST_REFERENCE else IN_RAW
        cdef uint64_t text, found, more = track.blocks.sources.read(position + shift)
        while position < stop and not self.sink.is_full():
            text, more = more, track.blocks.sources.read(position + shift + 32) if position + 32 < end else 0
            found = self.probes.starts(self.probe, text, more, first_bases(LOW_BITS, stop - position))
            if found:
                self.report(track, block, position, found, case)
            position += 32
        return 0

    cdef int cross_boundary(self, Track track, int64_t block) except -1 nogil:
        """Windows that start in a block and end after it."""
        cdef int64_t end = track.blocks.starts.data[block + 1]
        cdef int64_t first = max(track.blocks.starts.data[block], end - self.probe.width + 1, self.low)
        cdef int64_t count = min(end, self.high) - first
        cdef uint64_t found
        if count > 0:
            self.sink.decompressed = self.sink.decompressed + count + self.probe.width - 1
            found = self.probes.starts(
                self.probe, track.blocks.read(block, first), track.blocks.read(block, first + 32),
                first_bases(LOW_BITS, count),
            )
            if found:
                self.report(track, block, first, found, OVERLAP)
        return 0

    cdef int report(
        self, Track track, int64_t block, int64_t position, uint64_t found, int case
    ) except -1 nogil:
        """Report the hits among the windows that start at the `found` bases from `position`."""
        cdef int64_t start, length = self.probe.length
        cdef bint whole = length == self.probe.width, inside
        if whole and self.sink.room < 0 and self.clear_from <= position <= self.clear_to - length - 31:
            self.sink.count(case, count_ones(found))
            return 0
        while found:
            start = position + (trailing_zeros(found) >> 1) - self.probe.anchor
            found &= found - 1
            if (whole and self.clear_from <= start <= self.clear_to - length) or self.is_hit(track, start):
                inside = (
                    track.blocks.starts.data[block] <= start <= track.blocks.starts.data[block + 1] - length
                )
                self.sink.add(
                    self.probe.query, self.origin + start, self.reverse, case if inside else OVERLAP
                )
        return 0

    cdef bint is_hit(self, Track track, int64_t start) noexcept nogil:
        cdef int64_t end = start + self.probe.length
        cdef int64_t cut = count_up_to(track.cuts.data, track.cuts.size, start)
        if cut == track.cuts.size or end > min(track.cuts.data[cut], track.blocks.end()):
            return False
        self.clear_from, self.clear_to = start, track.cuts.data[cut]
        if not self.probes.unmasked:
            self.clear_to = track.unknown(start, self.clear_to)
        if end <= self.clear_to and self.probe.length == self.probe.width:
            return True
        return mismatches(self.probes, track, start, end, self.probe.start, self.sink) <= self.probes.budget


cdef int64_t mismatches(
    Probes probes, Track track, int64_t start, int64_t end, int64_t sets, Sink sink
) noexcept nogil:
    """Between a range of a track and the letter sets from `sets` on. Stops counting past the budget."""
    cdef int64_t block = track.blocks.block_at(start), position = start, errors = 0, count
    cdef int64_t stop = end if probes.unmasked else track.unknown(start, end)
    while position < end and errors <= probes.budget:
        if position == stop:
            errors += 1 + probes.budget * (probes.sets[sets + position - start] >> 4 & 1)  # if it is fixed
            position += 1
            stop = track.unknown(position, end)
            continue
        while track.blocks.starts.data[block + 1] <= position:
            block += 1
        count = min(32, stop - position)
        errors += probes.word_errors(track.blocks.read(block, position), sets + position - start, count)
        position += count
    sink.decompressed = sink.decompressed + position - start
    return errors
