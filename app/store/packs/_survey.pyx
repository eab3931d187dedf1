"""Reads new tiles back, for what leads a search to them, and for proof that they hold what was packed.

Any WINDOW bases of a haplotype either lie in one block, and then in the `cover`, or cross a junction, and
then lie in the `text`. That has each such window of a tile once, in strings as long as they can be: with a
window of 4, the substitution in GATT[C]CAGG gives ATTCCAG, however many haplotypes have it.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from genodb._app.compress._blocks cimport POOL, RAW, Blocks, slot_of
from genodb._app.compress._interner cimport Interner
from genodb._app.compress._steps cimport Reader, append_reversed, empty
from genodb._app.runtime._bases cimport Bases, first_bases, trailing_zeros
from genodb._app.runtime._buffers cimport Longs, damaged
from genodb._app.store.loose._track cimport Track
from genodb._app.store.packs._columns cimport PADDING, item
from genodb._app.store.packs._fragments cimport WINDOW, Fingerprint, along, fingerprint
from genodb._app.store.packs._tiles cimport COVER_BITS, Haplotype, Tile, expand, parse_haplotype, parse_tile

COVER_GRID = 1 << COVER_BITS


@cython.final
cdef class Survey:
    cdef readonly Bases text
    cdef readonly Longs text_starts  # of each tile
    cdef readonly Longs cover  # rows (tile, start, end), as `along` counts; they may overlap
    cdef readonly uint64_t fingerprint
    cdef readonly int64_t distinct_bases  # of all haplotypes
    cdef Track track
    cdef Blocks turned
    cdef Interner windows, junctions
    cdef Longs fingerprints  # of each haplotype, forward and reversed
    cdef int64_t written  # the haplotype's position at which the text ends, or -1
    cdef int following  # the haplotype's base there

    def __init__(
        self, const uint8_t[::1] tiles, const int64_t[::1] offsets, references, Bases pool,
        const int64_t[::1] origins,
    ):
        """`tiles` and `offsets` are those of `TileBuilder.finish`. `origins` are where the members start."""
        cdef int64_t number
        cdef Tile tile
        self.text, self.text_starts, self.cover, self.fingerprints = Bases(), Longs(), Longs(), Longs()
        self.track, self.turned = Track(Blocks(references, pool), None, None), Blocks(references, pool)
        self.windows, self.junctions = Interner(1), Interner(3)
        with nogil:
            for number in range(offsets.shape[0] - 1):
                if not 0 <= offsets[number] < offsets[number + 1] <= tiles.shape[0] - PADDING:
                    damaged("a tile lies outside its file")
                parse_tile(Reader(&tiles[offsets[number]], &tiles[offsets[number + 1]]), &tile)
                self.read(number, &tile, origins)

    cdef int read(self, int64_t number, const Tile* tile, const int64_t[::1] origins) except -1 nogil:
        cdef int64_t index, member, choice, first_row = self.cover.size
        cdef Haplotype haplotype
        cdef Fingerprint* prints
        self.text_starts.push(self.text.length)
        self.windows.clear()
        self.junctions.clear()
        self.fingerprints.fill(4 * tile.haplotypes, 0)
        prints = <Fingerprint*>self.fingerprints.data
        for index in range(tile.haplotypes):
            parse_haplotype(tile, index, &haplotype)
            expand(&haplotype, self.track)
            self.add_cover(number, first_row, self.track.blocks)
            self.add_windows(self.track.blocks)
            self.distinct_bases += haplotype.length
            prints[2 * index] = fingerprint(
                self.track.blocks, haplotype.head, haplotype.length - haplotype.tail
            )
        for index in range(tile.visits):
            member, choice = item(&tile.members, index), item(&tile.choices, index)
            if member >= origins.shape[0] or choice >= 2 * tile.haplotypes:
                damaged("a visit names an unknown haplotype")
            if choice & 1 and not prints[choice].weight:
                parse_haplotype(tile, choice >> 1, &haplotype)
                expand(&haplotype, self.track)
                empty(self.turned)
                append_reversed(self.track.blocks, self.turned)
                prints[choice] = fingerprint(self.turned, haplotype.tail, haplotype.length - haplotype.head)
            self.fingerprint += prints[choice].value + prints[choice].weight * <uint64_t>(
                origins[member] + item(&tile.positions, index)
            )
        return 0

    cdef int add_cover(self, int64_t tile, int64_t first_row, Blocks blocks) except -1 nogil:
        """A stretch joins one of the tile's first or last few that is near. A few bases more do no harm."""
        cdef int64_t block, address, length, start, row, rows
        cdef int64_t* known
        for block in range(blocks.addresses.size):
            address = blocks.addresses.data[block]
            length = blocks.starts.data[block + 1] - blocks.starts.data[block]
            if slot_of(address) < POOL:
                continue
            start = along(blocks.sources, address) - (length - 1 if address < 0 else 0)
            rows = (self.cover.size - first_row) // 3
            for row in range(min(rows, 16)):
                known = self.cover.data + first_row + 3 * (row if row < 8 else rows + 7 - row)
                if start <= known[2] + WINDOW and known[1] <= start + length + WINDOW:
                    known[1], known[2] = min(known[1], start), max(known[2], start + length)
                    break
            else:
                self.cover.push(tile)
                self.cover.push(start)
                self.cover.push(start + length)
        return 0

    cdef int add_windows(self, Blocks blocks) except -1 nogil:
        cdef int64_t block, start, end, last = blocks.end() - WINDOW, done = 0, position, count, index
        cdef int64_t key[3]
        cdef uint64_t word, more
        if last < 0:
            return self.text.append_word(blocks.read(0, 0), blocks.end())
        self.written = -1
        for block in range(blocks.addresses.size):
            start, end = blocks.starts.data[block], blocks.starts.data[block + 1]
            if slot_of(blocks.addresses.data[block]) != RAW:
                start = max(start, end - WINDOW + 1)
                if block + 1 < blocks.addresses.size and slot_of(blocks.addresses.data[block + 1]) == RAW:
                    end = blocks.starts.data[block + 2]
            start, end, done = max(start, done), min(end, last + 1), end
            for position in range(start, end, 32):
                count = min(32, end - position)
                word = blocks.read(block, position)
                more = first_bases(blocks.read(block, position + 32), count - 1)
                key[0], key[1], key[2] = word, more, count
                if not is_new(self.junctions, key):  # as most are: this spares a look-up for each window
                    continue
                for index in range(position, position + count):
                    if is_new(self.windows, <int64_t*>&word):
                        self.add_window(blocks, index, word)
                    word, more = word >> 2 | more << 62, more >> 2
                if self.written > position:
                    self.following = blocks.read(blocks.block_at(self.written), self.written) & 3
        return 0

    cdef int add_window(self, Blocks blocks, int64_t position, uint64_t word) except -1 nogil:
        cdef int64_t shared = max(0, self.written - position), before = max(position - 1, 0)
        cdef uint64_t taken
        if not shared:
            # A base between two strings that continues neither, or they would spell the reference by chance.
            taken = 1 << self.following | 1 << (blocks.read(blocks.block_at(before), before) & 3)
            self.text.append_word(trailing_zeros(~taken), 1)
        self.written = position + WINDOW
        return self.text.append_word(word >> (2 * shared), WINDOW - shared)


cdef inline int is_new(Interner seen, const int64_t* key) except -1 nogil:
    cdef int64_t before = seen.count
    return seen.add(key) == before
