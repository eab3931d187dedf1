"""Reads a pack's index: who has which local haplotype, tile by tile along the reference.

    tile 7, around 16,384 to 32,768      haplotype 0   Ref(16353, 16446)
                                         haplotype 1   Ref(16353, 900) Raw(T) Ref(17254, 15545)
    visits    member 0 at 16,390: haplotype 0      member 1 at 70,002: haplotype 1, reversed      ...

Each distinct haplotype is stored once for both strands, with FLANK bases on each side. Every base of a member
lies in exactly one visit. A run is a stretch of a member that visits neighbouring tiles in turn, so the runs
say which tile holds a position. The cover says which tiles copy from a stretch of a reference or the pool.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t

from genodb._app.compress._blocks cimport FIRST_REFERENCE, Blocks, Sources, address_of
from genodb._app.compress._steps cimport (
    Reader, Step, append_reversed, empty, read_steps, take_number, take_step, unfold,
)
from genodb._app.runtime._bases cimport Bases
from genodb._app.runtime._buffers cimport Bytes, Longs, count_up_to, damaged
from genodb._app.runtime._guard cimport Guard
from genodb._app.store.loose._track cimport Track, column_of
from genodb._app.store.packs._columns cimport PADDING, item, take_column
from genodb._app.store.packs._fragments cimport FLANK, along

import numpy as np

cdef enum:
    MOST_VISITS = 1 << 28  # of a tile. Equal visits take no bits, so its size does not bound them.


cdef int parse_tile(Reader reader, Tile* tile) except -1 nogil:
    tile.origin = unfold(take_number(&reader))
    tile.visits = take_number(&reader)
    tile.haplotypes = take_number(&reader)
    if tile.visits > MOST_VISITS or tile.haplotypes > reader.end - reader.next or tile.origin >> 56:
        damaged("a tile has impossible sizes")
    take_column(&reader, tile.visits, &tile.members)
    take_column(&reader, tile.visits, &tile.choices)
    take_column(&reader, tile.visits, &tile.positions)
    take_column(&reader, tile.haplotypes + 1, &tile.offsets)
    tile.spelled = reader
    return 0


cdef int parse_haplotype(const Tile* tile, int64_t number, Haplotype* haplotype) except -1 nogil:
    if number >= tile.haplotypes:
        damaged("a visit names an unknown haplotype")
    cdef int64_t start = item(&tile.offsets, number), end = item(&tile.offsets, number + 1), shape
    if not start <= end <= tile.spelled.end - tile.spelled.next:
        damaged("a haplotype lies outside its tile")
    cdef Reader reader = Reader(tile.spelled.next + start, tile.spelled.next + end)
    shape = take_number(&reader)
    haplotype.length, haplotype.head, haplotype.tail, haplotype.mask_count = shape >> 2, FLANK, FLANK, 0
    if shape & 1:
        haplotype.head = take_number(&reader)
        haplotype.tail = take_number(&reader)
    if shape & 2:
        haplotype.mask_count = take_number(&reader)
    haplotype.masks = reader
    for _ in range(haplotype.mask_count):
        take_number(&reader)
        take_number(&reader)
    if max(haplotype.head, haplotype.tail) > FLANK or haplotype.length >> 40:
        damaged("a haplotype has impossible sizes")
    if haplotype.length <= haplotype.head + haplotype.tail:
        damaged("a haplotype is empty")
    haplotype.steps.reader, haplotype.steps.left = reader, haplotype.length
    haplotype.steps.address = haplotype.steps.departure = tile.origin
    return 0


cdef int add_masks(
    const Haplotype* haplotype, int64_t start, int64_t end, bint reverse, int64_t origin, Longs masks
) except -1 nogil:
    """Those from `start` to `end` of a haplotype, as they lie once that range is put at `origin`."""
    cdef Reader reader = haplotype.masks
    cdef int64_t first = masks.size, position = 0, index, low
    for _ in range(haplotype.mask_count):
        low = min(position + min(take_number(&reader), end), end)
        position = min(low + min(take_number(&reader), end), end)
        if max(low, start) < position:
            masks.push(origin + (end - max(low, start) if reverse else max(low, start) - start))
            masks.push(origin + (end - position if reverse else position - start))
    for index in range((masks.size - first) // 2 if reverse else 0):
        low = masks.data[first + index]
        masks.data[first + index] = masks.data[masks.size - 1 - index]
        masks.data[masks.size - 1 - index] = low
    return 0


cdef int is_masked(const Haplotype* haplotype, int64_t start, int64_t end) except -1 nogil:
    """Whether any position of a range is."""
    cdef Reader reader = haplotype.masks
    cdef int64_t position = 0, low
    for _ in range(haplotype.mask_count):
        low = position + min(take_number(&reader), end)
        position = low + min(take_number(&reader), end)
        if low >= end or position > start:
            return low < end
    return False


cdef int expand(const Haplotype* haplotype, Track target) except -1 nogil:
    """Make `target` the blocks and masks of a whole haplotype."""
    empty(target.blocks)
    target.masks.size = 0
    read_steps(haplotype.steps, 0, haplotype.length, target.blocks)
    return add_masks(haplotype, 0, haplotype.length, False, 0, target.masks)


cdef int64_t visits_up_to(const Tile* tile, int64_t member, int64_t position) noexcept nogil:
    """How many are by earlier members, or by this one and start no later than `position` in it."""
    cdef int64_t low = 0, high = tile.visits, middle, other
    while low < high:
        middle = (low + high) >> 1
        other = item(&tile.members, middle)
        if other < member or (other == member and item(&tile.positions, middle) <= position):
            low = middle + 1
        else:
            high = middle
    return low


@cython.final
cdef class Listed:
    """A column that has a section to itself, and is checked as it is read."""

    def __init__(self, const uint8_t[::1] section not None, Guard guard not None):
        if section.shape[0] <= PADDING:
            damaged("a column is cut off")
        cdef Reader reader
        reader.next, reader.end = &section[0], &section[0] + section.shape[0] - PADDING
        guard.touch(reader.next, min(section.shape[0], 64))
        self.section, self.guard, self.size = section, guard, take_number(&reader)
        take_column(&reader, self.size, &self.column)

    cpdef int64_t get(self, int64_t row) except -1 nogil:
        if not 0 <= row < self.size:
            damaged("a row lies outside its column")
        self.guard.touch(self.column.data + (row * self.column.width >> 3), 8)
        return item(&self.column, row)

    cdef int64_t rows_up_to(self, int64_t value) except -1 nogil:
        cdef int64_t low = 0, high = self.size, middle
        while low < high:
            middle = (low + high) >> 1
            if self.get(middle) <= value:
                low = middle + 1
            else:
                high = middle
        return low


@cython.final
cdef class Piece:
    cdef const uint8_t[::1] tiles
    cdef Listed offsets

    def __init__(self, container):
        self.tiles = container.unchecked("tiles", np.uint8)
        self.offsets = Listed(container.unchecked("offsets", np.uint8), container.guard)


@cython.final
cdef class Tiles:
    """Numbered through all pieces. `open_piece` gives the file of one, when it is first needed."""

    def __init__(self, index, references, Bases pool not None, member_starts, sequence_starts, open_piece):
        self.references, self.sources, self.open_piece = references, Sources(references, pool), open_piece
        self.member_starts, self.sequence_starts = Longs(member_starts), Longs(sequence_starts)
        firsts = index.array("first_tiles", np.int64)
        if not len(firsts) or firsts[0] or firsts[len(firsts) - 1] >> 32 or (np.diff(firsts) < 0).any():
            damaged("a pack's pieces do not add up")
        self.first_tiles, self.count = Longs(firsts), firsts[len(firsts) - 1]
        self.opened, self.pieces = [], Longs(np.zeros_like(firsts))
        (
            self.run_starts, self.run_tiles, self.cover_starts, self.cover_lengths, self.cover_tiles,
            self.text_starts,
        ) = [
            Listed(index.unchecked(name, np.uint8), index.guard)
            for name in "run_starts run_tiles cover_starts cover_lengths cover_tiles text_starts".split()
        ]

    cpdef Track new_track(self):
        return Track(Blocks(self.references, self.sources.pool), None, None)

    cdef int open(self, int64_t number, Tile* tile) except -1 nogil:
        if not 0 <= number < self.count:
            damaged("a pack's index names an unknown tile")
        cdef int64_t which = count_up_to(self.first_tiles.data, self.first_tiles.size, number) - 1, start, end
        if not self.pieces.data[which]:
            with gil:  # Threads may each open it. All copies stay, since any of them may be in use.
                self.opened.append(Piece(self.open_piece(which)))
                self.pieces.data[which] = <int64_t><void*>self.opened[len(self.opened) - 1]
        cdef void* piece = <void*>self.pieces.data[which]
        number -= self.first_tiles.data[which]
        start, end = (<Piece>piece).offsets.get(number), (<Piece>piece).offsets.get(number + 1)
        if not start < end <= (<Piece>piece).tiles.shape[0] - PADDING:
            damaged("a tile lies outside its file")
        cdef const uint8_t* tiles = &(<Piece>piece).tiles[0]
        (<Piece>piece).offsets.guard.touch(tiles + start, end - start)
        return parse_tile(Reader(tiles + start, tiles + end), tile)

    cdef int last_visit(self, int64_t number, int64_t member, int64_t position, Visit* visit) except -1 nogil:
        """Find a member's last visit to a tile that starts no later than `position`. 0 if there is none."""
        cdef int64_t origin = self.member_starts.data[member], row
        cdef Tile tile
        if not 0 <= number < self.count:
            return 0
        self.open(number, &tile)
        row = visits_up_to(&tile, member, position - origin) - 1
        if row < 0 or item(&tile.members, row) != member:
            return 0
        parse_haplotype(&tile, item(&tile.choices, row) >> 1, &visit.haplotype)
        visit.tile, visit.reverse = number, item(&tile.choices, row) & 1
        visit.start = origin + item(&tile.positions, row)
        visit.end = visit.start + visit.haplotype.length - visit.haplotype.head - visit.haplotype.tail
        return 1

    cdef int find_visit(self, int64_t position, int64_t guess, Visit* visit) except -1 nogil:
        """The one that holds a position of the pack, which is quickest if that is in the tile `guess`."""
        cdef int64_t member = count_up_to(self.member_starts.data, self.member_starts.size, position) - 1
        if member < 0:
            damaged("a range lies outside its blocks")
        if self.last_visit(guess, member, position, visit) and visit.start <= position < visit.end:
            return 0
        cdef int64_t run = self.run_starts.rows_up_to(position) - 1, start = self.run_starts.get(run)
        cdef int64_t first = self.run_tiles.get(run), direction = -1 if first & 1 else 1
        cdef int64_t low = 0, high, step = 0, piece
        first >>= 1
        piece = count_up_to(self.first_tiles.data, self.first_tiles.size - 1, first) - 1
        high = first - self.first_tiles.data[max(piece, 0)] + 1
        if direction > 0:
            high = self.first_tiles.data[max(piece, 0) + (self.count > 0)] - first
        # Only the run's own visits start between its start and `position`, one in each of its tiles.
        while low < high:
            if self.last_visit(first + direction * step, member, position, visit) and visit.start >= start:
                if visit.start <= position < visit.end:
                    return 0
                low = step + 1
                step = low + (position - visit.end) // (visit.end - visit.start)
            else:
                high = step
            if not low <= step < high:
                step = (low + high) >> 1
        return damaged("no visit holds a position")

    cdef int64_t fill(
        self, int64_t start, int64_t end, int64_t guess, Track target, Blocks spare
    ) except -1 nogil:
        """Make `target` the blocks and masks of a range of the pack. Gives its first tile."""
        cdef int64_t position = start, first = max(guess, 0), low, high
        cdef Visit visit
        empty(target.blocks)
        target.masks.size = 0
        while position < end:
            self.find_visit(position, guess, &visit)
            first = visit.tile if position == start else first
            low, high = position - visit.start, min(end, visit.end) - visit.start
            if visit.reverse:
                low, high = visit.end - visit.start - high, visit.end - visit.start - low
            low, high = low + visit.haplotype.head, high + visit.haplotype.head
            add_masks(&visit.haplotype, low, high, visit.reverse, position - start, target.masks)
            if visit.reverse:
                empty(spare)
                read_steps(visit.haplotype.steps, low, high, spare)
                append_reversed(spare, target.blocks)
            else:
                read_steps(visit.haplotype.steps, low, high, target.blocks)
            position, guess = visit.end, visit.tile + (-1 if visit.reverse else 1)
        return first

    cdef int covering(self, int64_t address, int64_t length, Longs found) except -1 nogil:
        """Add the tiles that copy any of these bases, on either strand. `address` is on the forward one."""
        cdef int64_t low = along(self.sources, address), start
        cdef int64_t row = self.cover_starts.rows_up_to((low >> COVER_BITS << COVER_BITS) - 1)
        while row < self.cover_starts.size:
            start = self.cover_starts.get(row)
            if start >= low + length:
                break
            if start + self.cover_lengths.get(row) > low:
                found.push(self.cover_tiles.get(row))
            row += 1
        return 0

    def blocks(self, int64_t start, int64_t end):
        return self.read(start, end).blocks

    def track(self, int64_t start, int64_t end, cuts):
        cdef Track track = self.read(start, end)
        return Track(track.blocks, track.masks.array(), cuts)

    def read(self, int64_t start, int64_t end):
        """A track that has only blocks and masks."""
        cdef Track track = self.new_track()
        cdef Blocks spare = Blocks(self.references, self.sources.pool)
        with nogil:
            self.fill(start, end, -1, track, spare)
        return track

    def extract(self, const int64_t[:] starts, const int64_t[:] ends):
        cdef Track track = self.new_track(), spare = self.new_track()
        cdef Bytes letters = Bytes()
        cdef Longs offsets = Longs([0])
        cdef int64_t row, guess = -1
        with nogil:
            for row in range(min(starts.shape[0], ends.shape[0])):
                guess = self.fill(starts[row], ends[row], guess, track, spare.blocks)
                track.write_letters(0, ends[row] - starts[row], letters)
                offsets.push(letters.size)
        return column_of(letters, offsets)

    def blocks_over(self, int64_t reference, int64_t start, int64_t end):
        """Those that copy from a range of a reference: rows (position, lowest source, length, reverse)."""
        cdef int64_t origin = address_of(FIRST_REFERENCE + reference, 0), index, row, member
        cdef int64_t position, low, high, lowest, body
        cdef Longs found = Longs(), rows = Longs()
        cdef Tile tile
        cdef Haplotype haplotype
        cdef Step step
        cdef bint reverse
        if not 0 <= reference < len(self.references):
            raise ValueError("the pack has no such reference")
        self.covering(origin + start, end - start, found)
        found = Longs(np.unique(found.array()))
        with nogil:
            for index in range(found.size):
                self.open(found.data[index], &tile)
                for row in range(tile.visits):
                    member, reverse = item(&tile.members, row), item(&tile.choices, row) & 1
                    if member >= self.member_starts.size - 1:
                        damaged("a visit names an unknown member")
                    parse_haplotype(&tile, item(&tile.choices, row) >> 1, &haplotype)
                    position, body = -haplotype.head, haplotype.length - haplotype.head - haplotype.tail
                    while haplotype.steps.left:
                        take_step(&haplotype.steps, &step)
                        low, high = max(position, 0), min(position + step.length, body)
                        lowest = step.address + low - position
                        lowest = (-(lowest + high - low) if lowest < 0 else lowest) - origin
                        if low < high and lowest < end and lowest + high - low > start:
                            rows.push(
                                self.member_starts.data[member]
                                + item(&tile.positions, row)
                                + (body - high if reverse else low)
                            )
                            rows.push(lowest)
                            rows.push(high - low)
                            rows.push(reverse != (step.address < 0))
                        position += step.length + step.size
        return rows.array().reshape(-1, 4)
