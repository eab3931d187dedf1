"""Finds the tiles of a pack that may hold a seed, from one scan of its distinct text.

    haplotype    Ref(900, 300) Raw(T) Ref(1201, 700)

A word and its NEAR bases on each side either lie in one block, and so in a reference or the pool, whose cover
names the tile; or they cross a junction. `junctions` spells the bases around those, once for each tile.
"""

from libc.stdint cimport int64_t, uint64_t

from genodb._app.compress._blocks cimport POOL, RAW, Blocks, address_of, slot_of
from genodb._app.compress._interner cimport Interner
from genodb._app.runtime._bases cimport Bases, first_bases, read_word
from genodb._app.runtime._buffers cimport Longs
from genodb._app.search.alignment._seeds cimport NEAR, WORD, WORD_MASK, Hit, Scan, Seeds
from genodb._app.store.loose._track cimport Track
from genodb._app.store.packs._tiles cimport Haplotype, Tile, Tiles, expand, parse_haplotype

cdef enum:
    WINDOW = WORD + 2 * NEAR
    MOST_WINDOWS = 96 - WINDOW + 1  # in the three words of a record. A fourth has its tile and their count.
    COUNT_BITS = 8
    STEP = 4096  # bases or words between two takings of hits
    COVER_STEP = 64  # bases that share a question to the cover


def junctions(Tiles tiles not None, int64_t first, int64_t end):
    """The records of a range of tiles."""
    cdef Longs records = Longs()
    cdef Interner seen = Interner(4)
    cdef Track track = tiles.new_track()
    cdef Bases text = Bases()
    cdef int64_t number, index
    cdef Tile tile
    cdef Haplotype haplotype
    with nogil:
        for number in range(first, end):
            tiles.open(number, &tile)
            seen.clear()
            for index in range(tile.haplotypes):
                parse_haplotype(&tile, index, &haplotype)
                expand(&haplotype, track)
                text.length = text.words[0] = 0
                text.append_word(0, NEAR)
                track.blocks.copy(0, haplotype.length, text)
                for _ in range(3):
                    text.append_word(0, 32)
                add_junctions(track.blocks, text.words, number, seen)
            for index in range(4 * seen.count):
                records.push(seen.keys.data[index])
    return records.array()


cdef int add_junctions(Blocks blocks, const uint64_t* text, int64_t tile, Interner seen) except -1 nogil:
    """A window belongs to the block in which it starts. Those of the first may start before it.

    `text` has the blocks' bases, with NEAR more before them and three words after them.
    """
    cdef int64_t block, start, end, count, index, size
    cdef int64_t record[4]
    for block in range(blocks.addresses.size):
        start, end = blocks.starts.data[block] if block else -NEAR, blocks.starts.data[block + 1]
        if slot_of(blocks.addresses.data[block]) != RAW:
            if block == blocks.addresses.size - 1:
                break
            start = max(start, end - WINDOW + 1)
        while start < end:
            count = min(end - start, MOST_WINDOWS)
            for index in range(3):
                size = count + WINDOW - 1 - 32 * index
                record[index] = first_bases(read_word(text, NEAR + start + 32 * index), max(size, 0))
            record[3] = tile << COUNT_BITS | count
            seen.add(record)
            start += count
    return 0


def leads_at_junctions(Seeds seeds not None, const int64_t[::1] records):
    """The tiles, and the words that led to them. Both may repeat."""
    cdef Scan scan = Scan(seeds, seeds.words)
    cdef Longs found = Longs(), words = Longs()
    cdef const uint64_t* text = <uint64_t*>&records[0]
    cdef const Hit* hits
    cdef int64_t step, first, at, index, size = records.shape[0] & ~3
    with nogil:
        for step in range((size + STEP - 1) // STEP):
            first = step * STEP
            for at in range(first, min(first + STEP, size), 4):
                scan.feed(text, 32 * at + NEAR, 32 * at + NEAR + min(records[at + 3] & 255, MOST_WINDOWS))
            for index in range(scan.take(&hits)):
                if not index or hits[index].position != hits[index - 1].position:
                    words.push(read_word(text, hits[index].position) & WORD_MASK)
                    at = text[hits[index].position >> 5 | 3] >> COUNT_BITS
                    if not found.size or found.data[found.size - 1] != at:
                        found.push(at)
    return found.array(), words.array()


def leads_in_source(Seeds seeds not None, Tiles tiles not None, int64_t slot, int64_t start, int64_t end):
    """The same, for the words that start in a range of a reference or the pool."""
    if not POOL <= slot < tiles.sources.count:
        raise ValueError("the pack has no such source")
    cdef Bases source = <Bases>tiles.sources.slots[slot]
    cdef Scan scan = Scan(seeds, seeds.words)
    cdef Longs found = Longs(), words = Longs()
    cdef const Hit* hits
    cdef int64_t step, first, index, asked = -1
    start, end = max(start, 0), min(end, source.length - WORD + 1)
    with nogil:
        if start < end:
            source.touch(max(start - NEAR, 0), min(end + WORD + NEAR, source.length))
        for step in range((end - start + STEP - 1) // STEP):
            first = start + step * STEP
            scan.feed(source.words, first, min(first + STEP, end))
            for index in range(scan.take(&hits)):
                if not index or hits[index].position != hits[index - 1].position:
                    words.push(read_word(source.words, hits[index].position) & WORD_MASK)
                if hits[index].position // COVER_STEP != asked:
                    asked = hits[index].position // COVER_STEP
                    tiles.covering(address_of(slot, hits[index].position), COVER_STEP, found)
    return found.array(), words.array()
