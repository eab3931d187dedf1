"""A table of the queries' words, and a scan of any text for seeds.

    text     ...GATTACAGGCTTAACG TTGACCGTAAC GGATCCATTAGCAGTC...
    query    ...GATTGCAGGCTAAACG TTGACCGTAAC GGATCGATTAGCAGTC...      3 mismatches beside an exact word

A seed is a word with few mismatches among the NEAR bases on each side, and also among the FAR ones. It
depends on nothing else, so any way of storing a genome gives the same seeds. A scan checks only NEAR, and
takes unknown bases for what lies under them, so its hits include every seed; `holds` then decides.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from genodb._app.runtime._bases cimport (
    LOW_BITS, Bases, count_ones, differences, first_bases, mirror_bases, prefetch, read_word,
    reverse_complement, trailing_zeros,
)
from genodb._app.runtime._buffers cimport Bytes, Longs
from genodb._app.runtime._strings cimport Strings
from genodb._app.store.loose._track cimport Track

import numpy as np

cdef enum:
    CODE_BITS = 2 * WORD - 1
    MOST_REPEATS = 16  # of a word in one query that are seeds
    CORE = WORD - 2  # Three words in a row share one.
    CORE_MASK = (1 << 2 * CORE) - 1
    GROUP = 21  # words that are read at once
    AHEAD = 16  # entries, for prefetching

cdef uint8_t[256] CODES  # above 3 for an unknown letter
CODES[:] = [b"ACGT".find(letter) & 7 for letter in range(256)]


cdef inline uint32_t code_of(uint64_t word) noexcept nogil:
    """Alike on both strands. The canonical one has A or C in the word's middle, which saves a bit."""
    word = mirror_bases(word, WORD) if is_turned(word) else word
    return word >> (WORD + 1) << WORD | word & ((1 << WORD) - 1)


cdef inline uint32_t is_turned(uint64_t word) noexcept nogil:
    return word >> WORD & 1


cdef inline uint64_t sides_of(const uint64_t* words, int64_t position, bint turned) noexcept nogil:
    cdef uint64_t sides = read_word(words, max(position - NEAR, 0)) << 2 * max(NEAR - position, 0)
    sides = first_bases(sides, NEAR) | read_word(words, position + WORD) << 2 * NEAR
    return reverse_complement(sides) if turned else sides


cdef inline uint64_t span(int64_t first, int64_t count) noexcept nogil:
    return first_bases(LOW_BITS, count) << 2 * first


@cython.final
cdef class Text:
    def __cinit__(self):
        self.bases, self.unknown = Bases(), Bases()

    cdef int clear(self) except -1 nogil:
        """Leaves a margin."""
        self.bases.length = self.bases.words[0] = self.unknown.length = self.unknown.words[0] = 0
        return self.add_margin()

    cdef int add_margin(self) except -1 nogil:
        self.bases.append_word(0, MARGIN)
        return self.unknown.append_word(LOW_BITS, MARGIN)

    cdef int add_letters(self, const uint8_t* letters, int64_t size) except -1 nogil:
        cdef int64_t start, index
        cdef uint64_t word, unknown, code
        for start in range(0, size, 32):
            word = unknown = 0
            for index in range(min(32, size - start)):
                code = CODES[letters[start + index]]
                word |= (code & 3) << 2 * index
                unknown |= code >> 2 << 2 * index
            self.bases.append_word(word, min(32, size - start))
            self.unknown.append_word(unknown, min(32, size - start))
        return self.add_margin()

    cdef int add_track(self, Track track) except -1 nogil:
        cdef int64_t origin = self.bases.length, size = track.blocks.end(), index, position
        track.blocks.copy(0, size, self.bases)
        for position in range(0, size, 32):
            self.unknown.append_word(0, min(32, size - position))
        cdef uint64_t* unknown = self.unknown.words
        for index in range(0, track.masks.size - 1, 2):
            for position in range(origin + track.masks.data[index], origin + track.masks.data[index + 1]):
                unknown[position >> 5] |= <uint64_t>1 << 2 * (position & 31)
        return self.add_margin()


@cython.final
cdef class Words:
    """A set of them, each with its reverse complement."""

    def __cinit__(self):
        self.bits, self.cores = Longs(), Longs()
        self.cores.fill((CORE_MASK + 1) >> 6, 0)
        self.bits.fill((WORD_MASK + 1) >> 6, 0)

    def add(self, const int64_t[:] words not None):
        cdef int64_t index
        for index in range(words.shape[0]):
            self.insert(words[index] & WORD_MASK)

    cdef void insert(self, uint64_t word) noexcept nogil:
        cdef int shift
        if has(self.bits.data, word):
            return
        for _ in range(2):
            put(self.bits.data, word)
            for shift in range(0, 6, 2):
                put(self.cores.data, word >> shift & CORE_MASK)
            word = mirror_bases(word, WORD)


cdef inline void put(int64_t* bits, uint64_t index) noexcept nogil:
    bits[index >> 6] |= <uint64_t>1 << (index & 63)


cdef inline uint64_t has(const int64_t* bits, uint64_t index) noexcept nogil:
    return <uint64_t>bits[index >> 6] >> (index & 63) & 1


@cython.final
cdef class Seeds:
    def __init__(self, Strings queries not None, near_rates, far_rates):
        """The rates are each query's most mismatches in a hundred bases."""
        cdef int64_t query
        cdef Longs listed = Longs()
        cdef uint8_t[::1] repeats = np.empty(1 << CODE_BITS, np.uint8)
        self.text, self.words = Text(), Words()
        self.starts, self.lengths, self.owners = Longs(), Longs(), Longs()
        self.near_rates, self.far_rates = Longs(near_rates), Longs(far_rates)
        if not self.near_rates.size == self.far_rates.size == queries.size:
            raise ValueError("each query needs its rates")
        if queries.bounds[queries.size] + MARGIN * queries.size >> 30:
            raise ValueError("these queries are too long for one table")
        size = queries.bounds[queries.size]
        self.bits = min(max(CODE_BITS - 8, int(size).bit_length() + 1), CODE_BITS)
        # numpy asks for huge pages, which spare a large table most of its misses.
        self.buckets = np.zeros((1 << self.bits) + 2, np.uint32)
        self.entries = np.empty(sizeof(Entry) * (size + 1), np.uint8)
        with nogil:
            self.text.clear()
            for query in range(queries.size):
                self.starts.push(self.text.bases.length)
                self.lengths.push(queries.bounds[query + 1] - queries.bounds[query])
                self.text.add_letters(queries.text + queries.bounds[query], self.lengths.data[query])
                while 32 * (self.owners.size + 1) <= self.text.bases.length:
                    self.owners.push(query)
            self.list_words(&repeats[0], listed)
            self.build(listed)

    cdef int list_words(self, uint8_t* repeats, Longs listed) except -1 nogil:
        """Each word's place above its code."""
        cdef int64_t query, place, first, index
        cdef uint64_t word
        cdef uint32_t code
        listed.reserve(self.text.bases.length)
        for query in range(self.starts.size):
            first, place = listed.size, self.starts.data[query]
            for place in range(place, place + self.lengths.data[query] - WORD + 1):
                if not read_word(self.text.unknown.words, place) & WORD_MASK:
                    word = read_word(self.text.bases.words, place) & WORD_MASK
                    self.words.insert(word)
                    code = code_of(word)
                    repeats[code] = 0
                    listed.push(place << 32 | code)
            place = first
            for index in range(first, listed.size):
                code = <uint32_t>listed.data[index]
                if repeats[code] < MOST_REPEATS:
                    repeats[code] += 1
                    listed.data[place] = listed.data[index]
                    place += 1
            listed.size = place
        return 0

    cdef int build(self, Longs listed) except -1 nogil:
        cdef int64_t mask = (1 << self.bits) - 1, index, place, query, before, after
        cdef uint32_t* buckets = &self.buckets[0]
        cdef Entry* entries = <Entry*>&self.entries[0]
        cdef Entry* entry
        cdef bint turned
        for index in range(listed.size):
            buckets[(listed.data[index] & mask) + 2] += 1
        for index in range(mask + 2):
            buckets[index + 1] += buckets[index]
        for index in range(listed.size):
            if index + 2 * AHEAD < listed.size:
                prefetch(buckets + (listed.data[index + 2 * AHEAD] & mask) + 1)
                prefetch(entries + buckets[(listed.data[index + AHEAD] & mask) + 1])
            entry = entries + buckets[(listed.data[index] & mask) + 1]
            buckets[(listed.data[index] & mask) + 1] += 1
            place = listed.data[index] >> 32
            query, turned = self.owners.data[place >> 5], is_turned(read_word(self.text.bases.words, place))
            before = min(place - self.starts.data[query], NEAR)
            after = min(self.starts.data[query] + self.lengths.data[query] - place - WORD, NEAR)
            entry.sides, entry.place = sides_of(self.text.bases.words, place, turned), place << 1 | turned
            entry.tag = <uint32_t>listed.data[index] >> self.bits
            entry.first, entry.count = NEAR - (after if turned else before), before + after
            entry.limit = entry.count * self.near_rates.data[query] // 100
        return 0

    cdef bint holds(self, const Hit* hit, Text text) noexcept nogil:
        """Whether a hit of a scan of `text` is a seed."""
        cdef int64_t query = hit.pattern >> 1, side, inside, position, place
        cdef int64_t after = self.lengths.data[query] - WORD - hit.offset
        cdef int64_t near = 0, far = 0, near_room = 0, far_room = 0
        cdef uint64_t bases, unknown
        if read_word(text.unknown.words, hit.position) & WORD_MASK:
            return False
        for side in range(2):
            position = hit.position + WORD if side else hit.position - 32
            place = self.starts.data[query] + (after if hit.pattern & 1 else hit.offset)
            place += WORD if side != hit.pattern & 1 else -32
            bases = read_word(self.text.bases.words, place)
            unknown = read_word(self.text.unknown.words, place)
            if hit.pattern & 1:
                bases, unknown = reverse_complement(bases), ~reverse_complement(unknown)
            unknown |= read_word(text.unknown.words, position)
            unknown |= differences(bases, read_word(text.bases.words, position))
            if not side:  # so that the base next to the word comes first
                unknown = ~reverse_complement(unknown)
            inside = min(after if side else hit.offset, FAR)
            far, far_room = far + count_ones(unknown & span(0, inside)), far_room + inside
            inside = min(inside, NEAR)
            near, near_room = near + count_ones(unknown & span(0, inside)), near_room + inside
        return (
            100 * near <= near_room * self.near_rates.data[query]
            and 100 * far <= far_room * self.far_rates.data[query]
        )


@cython.final
cdef class Scan:
    """Feed it text, and take its hits, in the order of their positions. It looks up only `words`."""

    def __init__(self, Seeds seeds not None, Words words not None):
        self.seeds, self.words, self.hits = seeds, words, Bytes()

    cdef int feed(self, const uint64_t* words, int64_t start, int64_t end) except -1 nogil:
        """The words that start in this range, and must end within the text."""
        cdef const int64_t* known = self.words.bits.data
        cdef const int64_t* cores = self.words.cores.data
        cdef uint64_t word, found
        cdef int64_t index
        cdef Candidate* candidate
        while start < end:
            word, found = read_word(words, start), 0
            if (
                has(cores, word >> 4 & CORE_MASK) | has(cores, word >> 10 & CORE_MASK)
                | has(cores, word >> 16 & CORE_MASK) | has(cores, word >> 22 & CORE_MASK)
                | has(cores, word >> 28 & CORE_MASK) | has(cores, word >> 34 & CORE_MASK)
                | has(cores, word >> 40 & CORE_MASK)
            ):
                for index in range(min(end - start, GROUP) - 1, -1, -1):
                    found = 2 * found + has(known, word >> 2 * index & WORD_MASK)
            while found:
                candidate = self.candidates + self.waiting
                candidate.position = start + trailing_zeros(found)
                word = read_word(words, candidate.position) & WORD_MASK
                candidate.code, candidate.turned = code_of(word), is_turned(word)
                candidate.sides = sides_of(words, candidate.position, candidate.turned)
                self.waiting += 1
                found &= found - 1
            if self.waiting >= BATCH:
                self.look_up()
            start += GROUP
        return 0

    cdef int look_up(self) except -1 nogil:
        cdef const uint32_t* buckets = &self.seeds.buckets[0]
        cdef const Entry* entries = <Entry*>&self.seeds.entries[0]
        cdef const Entry* entry
        cdef Candidate* candidate
        cdef int64_t mask = (1 << self.seeds.bits) - 1, index, row, query
        cdef Hit hit
        for index in range(self.waiting):
            candidate = self.candidates + index
            row = candidate.code & mask
            candidate.first, candidate.end = buckets[row], buckets[row + 1]
        for index in range(self.waiting):
            if index + AHEAD < self.waiting:
                prefetch(entries + self.candidates[index + AHEAD].first)
                prefetch(entries + self.candidates[index + AHEAD].end - 1)
            candidate = self.candidates + index
            for row in range(candidate.first, candidate.end):
                entry = entries + row
                if (
                    count_ones(differences(entry.sides, candidate.sides) & span(entry.first, entry.count))
                    <= entry.limit
                    and entry.tag == candidate.code >> self.seeds.bits
                ):
                    query = self.seeds.owners.data[entry.place >> 6]
                    hit.position = candidate.position
                    hit.pattern = 2 * query + (entry.place & 1 ^ candidate.turned)
                    hit.offset = (entry.place >> 1) - self.seeds.starts.data[query]
                    if hit.pattern & 1:
                        hit.offset = self.seeds.lengths.data[query] - WORD - hit.offset
                    self.hits.extend(&hit, sizeof(Hit))
        self.waiting = 0
        return 0

    cdef int64_t take(self, const Hit** hits) except -1 nogil:
        """How many there are. They last until the next `feed`."""
        self.look_up()
        cdef int64_t count = self.hits.size // sizeof(Hit)
        hits[0], self.hits.size = <Hit*>self.hits.data, 0
        return count
