"""Sorts the suffixes that start with two given bases, so that 16 such groups share cores and memory.

In GACAGAT, the group GA holds the suffixes at 0 and 4. A scan deals them into buckets by their next few
bases, and each bucket is sorted by radix, 16 bases at a time, within the cache.

Long repeats would make that quadratic. So a sample of the suffixes is ranked first: those at the first 32
of every 1,024 positions, and at every 32nd. Any two suffixes reach samples together within 1,056 bases,
and the ranks there decide. Burkhardt and Kärkkäinen call such a sample a difference cover.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset

from genodb._app.runtime._bases cimport (
    LOW_BITS, Bases, count_ones, differences, first_bases, leading_zeros, prefetch, read_base, read_word,
    reverse_complement, scramble, trailing_zeros,
)
from genodb._app.index._prefixes cimport common_length

import numpy as np

cdef enum:
    PERIOD = 1024
    PERIOD_SAMPLES = 63
    KEY_BASES = 16
    MOST_KEYS = 1 << 14  # a larger range is split in place first, which bounds memory
    MOST_DIGIT_BITS = 12
    FEW_KEYS = 24
    FEW_SUFFIXES = 4
    AHEAD = 16
    DEALT_WORDS = 64

GROUPS = 16
SAMPLES_A_PERIOD = PERIOD_SAMPLES


cdef inline int64_t sample_number(int64_t position) noexcept nogil:
    cdef int64_t offset = position % PERIOD
    return position // PERIOD * PERIOD_SAMPLES + (offset if offset < 32 else 31 + (offset >> 5))


cdef inline uint64_t leading_bases(uint64_t word, int count) noexcept nogil:
    """As a number that sorts as they do."""
    return ~reverse_complement(word) >> (64 - 2 * count)


cdef void deal_keys(uint64_t* keys, uint64_t* spare, int count, int top) noexcept nogil:
    """Sort by the bits from 32 up to `top`, but for ranges of a few."""
    cdef int32_t ends[(1 << MOST_DIGIT_BITS) + 1]
    cdef int bits = min(64 - leading_zeros(count), MOST_DIGIT_BITS, top - 32), shift = top - bits
    cdef int mask = (1 << bits) - 1, index, digit, largest = 0, start = 0
    memset(ends, 0, (mask + 2) * sizeof(int32_t))
    for index in range(count):
        ends[(keys[index] >> shift & mask) + 1] += 1
    for digit in range(mask + 1):
        largest = max(largest, ends[digit + 1])
        ends[digit + 1] += ends[digit]
    for index in range(count):
        digit = keys[index] >> shift & mask
        spare[ends[digit]] = keys[index]
        ends[digit] += 1
    memcpy(keys, spare, count * sizeof(uint64_t))
    for digit in range(mask + 1 if largest > FEW_KEYS and shift > 32 else 0):
        if ends[digit] - start > FEW_KEYS:
            deal_keys(keys + start, spare, ends[digit] - start, shift)
        start = ends[digit]


cdef void sort_keys(uint64_t* keys, uint64_t* spare, int count) noexcept nogil:
    """By their upper halves."""
    cdef int done, slot
    cdef uint64_t key
    if count > FEW_KEYS:
        deal_keys(keys, spare, count, 64)
    for done in range(1, count):
        key, slot = keys[done], done
        while slot and keys[slot - 1] >> 32 > key >> 32:
            keys[slot] = keys[slot - 1]
            slot -= 1
        keys[slot] = key


@cython.final
cdef class Sorter:
    cdef Bases text
    cdef const int32_t[::1] ranks
    cdef bint sampling
    cdef int depth  # the bases that choose a bucket
    cdef int64_t[::1] bucket_starts
    cdef readonly list bounds  # where each group starts among the sorted suffixes, and the last ends

    def __init__(self, Bases text not None, const int32_t[::1] ranks=None):
        """Without the samples' `ranks`, it sorts the samples alone, by their first 1,024 bases."""
        self.text, self.ranks, self.sampling = text, ranks, ranks is None
        samples = sample_number(text.length - 1) + 1 if text.length else 0
        if text.length >> 31 or (ranks is not None and ranks.shape[0] != samples):
            raise ValueError("a text needs fewer than 2^31 bases, and a rank for each sample")
        self.depth = max(2, min(9, (int(samples if self.sampling else text.length).bit_length() - 9) // 2))
        sizes = np.zeros((1 << 2 * self.depth) + 1, np.int64)
        self.bucket_starts = sizes
        with nogil:
            text.touch(0, text.length)
            self.count_buckets(&self.bucket_starts[1])
        self.bounds = np.cumsum(sizes, out=sizes)[:: len(sizes) // GROUPS].tolist()

    def sort(self, int group, int32_t[::1] suffixes not None):
        """Fill `suffixes` with the positions of a group's, in order."""
        if not 0 <= group < GROUPS or suffixes.shape[0] != self.bounds[group + 1] - self.bounds[group]:
            raise ValueError("the room does not fit the group")
        cdef int64_t buckets = (self.bucket_starts.shape[0] - 1) >> 4, first = group * buckets, bucket
        cdef int64_t[::1] ends = np.subtract(self.bucket_starts[first : first + buckets], self.bounds[group])
        cdef int64_t room = min(suffixes.shape[0], MOST_KEYS), start = 0
        cdef uint64_t[::1] keys = np.empty(2 * room + 1, np.uint64)
        with nogil:
            self.deal(group, &suffixes[0], &ends[0], buckets - 1)
            for bucket in range(buckets):
                self.sort_range(&suffixes[start], ends[bucket] - start, self.depth, &keys[0], &keys[room])
                start = ends[bucket]

    def number_samples(self, int32_t[::1] samples not None):
        """Replace sorted samples' positions with their numbers. Returns which differ from the one before."""
        differs = np.ones(samples.shape[0], np.uint8)
        cdef unsigned char[::1] view = differs
        cdef int64_t index, position, last = -1
        with nogil:
            for index in range(samples.shape[0]):
                prefetch(self.text.words + (samples[min(index + AHEAD, samples.shape[0] - 1)] >> 5))
                position = samples[index]
                if not 0 <= position < self.text.length:
                    raise ValueError("a sample lies outside its text")
                view[index] = last < 0 or self.precedes(last, position, 0)
                samples[index], last = sample_number(position), position
        return differs.view(bool)

    cdef inline uint64_t starts_in(self, int64_t word) noexcept nogil:
        """The low bit of each of a word's bases at which a suffix to be sorted starts."""
        if 32 * word >= self.text.length:
            return 0
        return 1 if self.sampling and word & 31 else first_bases(LOW_BITS, self.text.length - 32 * word)

    cdef inline uint64_t group_starts_in(self, int64_t word, uint64_t first, uint64_t second) noexcept nogil:
        cdef uint64_t starts = self.starts_in(word)
        if starts:
            starts &= ~differences(self.text.words[word], first)
            starts &= ~differences(read_word(self.text.words, 32 * word + 1), second)
        return starts

    cdef void count_buckets(self, int64_t* sizes) noexcept nogil:
        cdef int64_t word
        cdef uint64_t ahead, more
        cdef int shift = 64 - 2 * self.depth
        for word in range((self.text.length + 31) >> 5):
            ahead = leading_bases(self.text.words[word], 32)
            more = leading_bases(self.text.words[word + 1], 32)
            for _ in range(count_ones(self.starts_in(word))):
                sizes[ahead >> shift] += 1
                ahead, more = ahead << 2 | more >> 62, more << 2

    cdef void deal(self, int group, int32_t* suffixes, int64_t* ends, int64_t mask) noexcept nogil:
        """Finding, reading and writing are loops of their own, so that none waits for another's memory."""
        cdef uint64_t first = (group >> 2) * LOW_BITS, second = (group & 3) * LOW_BITS, starts
        cdef int32_t found[32 * DEALT_WORDS]
        cdef int32_t slots[32 * DEALT_WORDS]
        cdef int64_t batch, word, slot
        cdef int count, index, depth = self.depth
        cdef const uint64_t* words = self.text.words
        for batch in range(self.text.length // (32 * DEALT_WORDS) + 1):
            count = 0
            # Two words at a time, since the end of the inner loop is what the processor cannot foresee.
            for word in range(batch * DEALT_WORDS, (batch + 1) * DEALT_WORDS, 2):
                starts = self.group_starts_in(word, first, second)
                starts |= self.group_starts_in(word + 1, first, second) << 1
                while starts:
                    found[count] = 32 * (word + (trailing_zeros(starts) & 1)) + (trailing_zeros(starts) >> 1)
                    count += 1
                    starts &= starts - 1
            for index in range(count):
                slots[index] = leading_bases(read_word(words, found[index]), depth) & mask
            for index in range(count):
                slot = ends[slots[index]]
                ends[slots[index]], slots[index] = slot + 1, slot
                prefetch(suffixes + slot)
            for index in range(count):
                suffixes[slots[index]] = found[index]

    cdef bint precedes(self, int64_t one, int64_t other, int64_t depth) noexcept nogil:
        """Of two suffixes that agree in `depth` bases, where A stands for those past the text's end."""
        cdef int64_t shorter = self.text.length - max(one, other), reach = PERIOD, limit
        cdef const uint64_t* words = self.text.words
        if not self.sampling:
            reach = -one & (PERIOD - 1)
            reach += -(other + reach) & 31
        limit = min(shorter, reach)
        if depth < limit:
            depth += common_length(words, one + depth, words, other + depth, limit - depth)
        if depth < limit:
            return read_base(words, one + depth) < read_base(words, other + depth)
        if shorter <= reach:
            return one > other
        if self.sampling:
            return False
        return self.ranks[sample_number(one + reach)] < self.ranks[sample_number(other + reach)]

    cdef int64_t split(self, int32_t* suffixes, int64_t count, int64_t depth) noexcept nogil:
        """Quicksort's partition. Returns the size of the lower side; neither is empty."""
        cdef int64_t low = -1, high = count
        cdef int32_t pivot = suffixes[scramble(count + suffixes[0]) % (count - 1)]
        while True:
            low, high = low + 1, high - 1
            while suffixes[low] != pivot and self.precedes(suffixes[low], pivot, depth):
                low += 1
            while suffixes[high] != pivot and self.precedes(pivot, suffixes[high], depth):
                high -= 1
            if low >= high:
                return high + 1
            suffixes[low], suffixes[high] = suffixes[high], suffixes[low]

    cdef void sort_range(
        self, int32_t* suffixes, int64_t count, int64_t depth, uint64_t* keys, uint64_t* spare
    ) noexcept nogil:
        """Of suffixes that agree in `depth` bases."""
        cdef int64_t index, start = 0, position, end = self.text.length
        cdef const uint64_t* words = self.text.words
        while count > MOST_KEYS or (count > 1 and (count <= FEW_SUFFIXES or depth >= PERIOD)):
            index = self.split(suffixes, count, depth)
            self.sort_range(suffixes, index, depth, keys, spare)
            suffixes, count = suffixes + index, count - index
        if count < 2:
            return
        for index in range(count):
            position = min(suffixes[index] + depth, end)
            keys[index] = leading_bases(read_word(words, position), KEY_BASES) << 32 | suffixes[index]
        sort_keys(keys, spare, count)
        for index in range(count):
            suffixes[index] = <int32_t>keys[index]
        for index in range(1, count + 1):
            if index == count or (keys[index] ^ keys[index - 1]) >> 32:
                if index - start > 1:
                    self.sort_range(suffixes + start, index - start, depth + KEY_BASES, keys + start, spare)
                start = index
