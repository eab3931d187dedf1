"""Builds the tiles of one piece, a member at a time. `_tiles.pyx` describes the result.

With tiles of 1,000 bases, Ref(900, 300) Raw(T) Pool(50, 70) Ref(1200, 1000) is cut where it passes 1,000 and
2,000. The middle part visits the tile that it mostly copies from, and is turned to run forward there.
Cuts and tiles follow from the blocks alone, so equal stretches of genomes give equal haplotypes.
"""

cimport cython
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport llabs
from libc.string cimport memcmp, memcpy, memset

from genodb._app.compress._blocks cimport POOL, VOID, Blocks, address_of, slot_of
from genodb._app.compress._interner cimport Interner
from genodb._app.compress._steps cimport fold, put_number, write_steps
from genodb._app.runtime._bases cimport scramble
from genodb._app.runtime._buffers cimport Bytes, Longs, count_up_to, damaged
from genodb._app.store.packs._columns cimport PADDING, put_column
from genodb._app.store.packs._fragments cimport FLANK

import numpy as np

cdef enum:
    SHORT_JUMP = 256  # one that skips a tile's edge still cuts
    MOST_BLOCKS = 4096  # of a haplotype, where blocks never reach an edge


@cython.final
cdef class TileBuilder:
    cdef int bits
    cdef Blocks blocks
    cdef Longs masks  # of the whole pack
    cdef Interner distinct  # (tile's address, hash) of each haplotype
    cdef Bytes spelled
    cdef Longs offsets  # of the haplotypes in `spelled`
    cdef Longs members, choices, positions, joined  # of the visits; `joined` if it follows the one before
    cdef int64_t member, origin, shift, floor, ceiling, last_end

    def __init__(self, int bits, Longs masks not None):
        """Tiles are 2 ** bits wide. `masks` has the starts and ends of the pack's in turn."""
        if not 0 < bits < 31:
            raise ValueError("tiles cannot be that wide")
        self.bits, self.masks, self.distinct = bits, masks, Interner(2)
        self.spelled, self.offsets = Bytes(), Longs([0])
        self.members, self.choices, self.positions, self.joined = Longs(), Longs(), Longs(), Longs()

    def add(self, int64_t member, int64_t origin, Blocks blocks not None, const int64_t[:, ::1] fragments):
        """`blocks` are a member's fragments, with their flanks, end to end. It lies at `origin` in the pack.

        A fragment is a row (start with its flank, start, end, end with its flank) of the pack's positions.
        """
        cdef int64_t row
        self.blocks, self.member, self.origin, self.ceiling, self.last_end = blocks, member, origin, 0, -1
        with nogil:
            for row in range(fragments.shape[0]):
                self.floor, self.shift = self.ceiling, fragments[row, 0] - self.ceiling
                self.ceiling = fragments[row, 3] - self.shift
                if not (
                    fragments.shape[1] == 4
                    and origin <= fragments[row, 0] <= fragments[row, 1] <= fragments[row, 2]
                    and fragments[row, 2] <= fragments[row, 3]
                    and self.ceiling <= blocks.end()
                ):
                    damaged("a fragment lies outside its blocks")
                self.cut(fragments[row, 1] - self.shift, fragments[row, 2] - self.shift)
        self.blocks = None

    cdef int cut(self, int64_t start, int64_t end) except -1 nogil:
        cdef int64_t position = start, block = self.blocks.block_at(start), first = block
        cdef int64_t leave = 0, left_at = start, address, stop, edge
        while position < end:
            address = self.blocks.addresses.data[block] + position - self.blocks.starts.data[block]
            stop, edge = min(end, self.blocks.starts.data[block + 1]), start
            if slot_of(address) >= POOL:
                stop = min(stop, position + 1 + (~address & ((1 << self.bits) - 1)))
                if llabs(address - leave) < SHORT_JUMP and address >> self.bits != (leave - 1) >> self.bits:
                    edge = left_at if address < 0 else position  # so that both strands cut alike
                leave, left_at = address + stop - position, stop
            if block - first >= MOST_BLOCKS:
                edge = position
            if edge > start:
                self.visit(start, edge)
                start, first = edge, block
            position = stop
            block += position == self.blocks.starts.data[block + 1]
        return self.visit(start, end) if start < end else 0

    cdef int64_t home(self, int64_t start, int64_t end) noexcept nogil:
        """Of a stretch's first and last tile, the one that gives more of it. Negative if reversed."""
        cdef const int64_t* starts = self.blocks.starts.data
        cdef const int64_t* addresses = self.blocks.addresses.data
        cdef int64_t first = self.blocks.block_at(start), last = self.blocks.block_at(end - 1)
        cdef int64_t one, other, block, low, tile, lead = 0
        while first <= last and slot_of(addresses[first]) < POOL:
            first += 1
        if first > last:
            return address_of(VOID, 0) >> self.bits
        while slot_of(addresses[last]) < POOL:
            last -= 1
        one = (addresses[first] + max(start - starts[first], 0)) >> self.bits
        other = (addresses[last] + min(end, starts[last + 1]) - 1 - starts[last]) >> self.bits
        for block in range(first, last + 1 if one != other else first):
            low = max(start, starts[block])
            tile = (addresses[block] + low - starts[block]) >> self.bits
            lead += (<int>(tile == one) - <int>(tile == other)) * (min(end, starts[block + 1]) - low)
        return one if lead > 0 or (lead == 0 and max(one, ~one) < max(other, ~other)) else other

    cdef int visit(self, int64_t start, int64_t end) except -1 nogil:
        cdef int64_t tile = self.home(start, end), before = self.spelled.size
        cdef int64_t low = max(self.floor, start - FLANK), high = min(self.ceiling, end + FLANK)
        cdef int64_t first = count_up_to(self.masks.data, self.masks.size, low + self.shift) & ~1
        cdef int64_t last = (count_up_to(self.masks.data, self.masks.size, high + self.shift - 1) + 1) & ~1
        cdef int64_t index, edge, done = 0
        cdef bint reverse = tile < 0, short = high - low < end - start + 2 * FLANK
        tile = max(tile, ~tile) << self.bits
        last = min(last, self.masks.size & ~1)
        put_number(self.spelled, (high - low) << 2 | <int>(first < last) << 1 | short)
        if short:
            put_number(self.spelled, high - end if reverse else start - low)
            put_number(self.spelled, start - low if reverse else high - end)
        if first < last:
            put_number(self.spelled, (last - first) // 2)
        for index in range(last - first):
            edge = self.masks.data[last - 1 - index if reverse else first + index] - self.shift
            edge = max(low, min(high, edge))
            edge = max(done, high - edge if reverse else edge - low)
            put_number(self.spelled, edge - done)
            done = edge
        write_steps(self.blocks, low, high, reverse, tile - FLANK, self.spelled)
        self.members.push(self.member)
        self.choices.push(self.number(tile, before) << 1 | reverse)
        self.positions.push(start + self.shift - self.origin)
        self.joined.push(start + self.shift == self.last_end)
        self.last_end = end + self.shift
        return 0

    cdef int64_t number(self, int64_t tile, int64_t start) except -1 nogil:
        """Of the haplotype that was just spelled from `start`. Its bytes go again unless it is new."""
        cdef int64_t size = self.spelled.size - start, at, number
        cdef uint64_t word, hashed = size
        cdef int64_t key[2]
        self.spelled.reserve(8)
        memset(self.spelled.data + self.spelled.size, 0, 8)
        for at in range(start, self.spelled.size, 8):
            memcpy(&word, self.spelled.data + at, 8)
            hashed = scramble(hashed ^ word)
        while True:
            key[0], key[1] = tile, hashed
            number = self.distinct.add(key)
            if number == self.offsets.size - 1:
                self.offsets.push(self.spelled.size)
                return number
            at = self.offsets.data[number]
            if self.offsets.data[number + 1] - at == size:
                if memcmp(self.spelled.data + at, self.spelled.data + start, size) == 0:
                    self.spelled.size = start
                    return number
            hashed += 1

    def finish(self):
        """(the tiles, their offsets, the runs as rows (member, position in it, tile above direction))."""
        addresses, tiles = np.unique(self.distinct.keys.array()[::2], return_inverse=True)
        by_tile = np.argsort(tiles, kind="stable")
        firsts = np.searchsorted(tiles[by_tile], np.arange(len(addresses) + 1))
        numbers = np.empty_like(by_tile)
        numbers[by_tile] = np.arange(len(by_tile)) - firsts[tiles[by_tile]]

        members, choices, positions = self.members.array(), self.choices.array(), self.positions.array()
        visited, reverse = tiles[choices >> 1], choices & 1
        opens = self.joined.array() == 0
        opens[1:] |= (np.diff(reverse) != 0) | (np.diff(visited) != 1 - 2 * reverse[1:])
        runs = np.column_stack([members[opens], positions[opens], (visited << 1 | reverse)[opens]])

        order = np.argsort(visited.astype(np.min_scalar_type(len(addresses))), kind="stable")
        cdef const int64_t[:, ::1] visits = np.stack(
            [members[order], (numbers[choices >> 1] << 1 | reverse)[order], positions[order]]
        )
        cdef const int64_t[::1] first_visits = np.searchsorted(visited[order], np.arange(len(addresses) + 1))
        cdef const int64_t[::1] first_haplotypes = firsts, haplotypes = by_tile
        cdef const int64_t[::1] origins = addresses - <int>FLANK
        cdef Bytes written = Bytes()
        cdef Longs offsets = Longs([0]), sizes = Longs()
        cdef int64_t tile, column, index, count
        cdef const int64_t* bounds
        with nogil:
            for tile in range(origins.shape[0]):
                count = first_visits[tile + 1] - first_visits[tile]
                put_number(written, fold(origins[tile]))
                put_number(written, count)
                put_number(written, first_haplotypes[tile + 1] - first_haplotypes[tile])
                for column in range(3):
                    put_column(written, &visits[column, first_visits[tile]], count)
                sizes.fill(1, 0)
                for index in range(first_haplotypes[tile], first_haplotypes[tile + 1]):
                    bounds = self.offsets.data + haplotypes[index]
                    sizes.push(sizes.data[sizes.size - 1] + bounds[1] - bounds[0])
                put_column(written, sizes.data, sizes.size)
                for index in range(first_haplotypes[tile], first_haplotypes[tile + 1]):
                    bounds = self.offsets.data + haplotypes[index]
                    written.extend(self.spelled.data + bounds[0], bounds[1] - bounds[0])
                offsets.push(written.size)
        return bytes(written) + bytes(<int>PADDING), offsets.array(), runs
