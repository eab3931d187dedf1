"""A pack's distinct junctions: leave a source here, write these bases, rejoin there.

(leave 10, "A", rejoin 11) is a substitution. Read on the other strand it is (leave -11, "T", rejoin -10).
The two are numbered as a pair, so that `number ^ 1` turns one into the other.
"""

cimport cython
from libc.stdint cimport int64_t, uint64_t

from app.compress._interner cimport Interner
from app.formats._bases cimport leading_zeros, mirror_bases
from app.formats._buffers cimport Longs

cdef enum:
    BUCKET_BITS = 8
    MOST_BUCKETS = 128  # that `ahead` looks into


cdef inline Junction mirror(Junction junction) noexcept nogil:
    return Junction(
        -junction.rejoin, -junction.leave, mirror_bases(junction.literal, junction.length), junction.length
    )


cdef inline bint write_key(Junction junction, int64_t* key) noexcept nogil:
    """Write what a pair is known by, and return which of the two this junction is."""
    cdef bint mirrored = junction.leave < -junction.rejoin
    if mirrored:
        junction = mirror(junction)
    key[0], key[1] = junction.leave, junction.rejoin
    key[2] = junction.literal | <uint64_t>1 << (2 * junction.length)
    return mirrored


@cython.final
cdef class Junctions:
    def __cinit__(self):
        self.distinct, self.buckets = Interner(3), Interner(1)
        self.leaves, self.following, self.bucket_heads = Longs(), Longs(), Longs()

    def __len__(self):
        return self.distinct.count

    cdef int64_t find(self, Junction junction) noexcept nogil:
        cdef int64_t key[3]
        if junction.length > LONGEST_LITERAL:
            return UNKNOWN
        cdef bint mirrored = write_key(junction, key)
        cdef int64_t pair = self.distinct.find(key)
        return UNKNOWN if pair < 0 else 2 * pair + mirrored

    cdef int64_t add(self, Junction junction) except -1 nogil:
        cdef int64_t key[3]
        cdef bint mirrored = write_key(junction, key)
        cdef int64_t pair = self.distinct.add(key)
        if 2 * pair == self.leaves.size:
            self.file(key[0])
            self.file(-key[1])
        return 2 * pair + mirrored

    cdef Junction get(self, int64_t number) noexcept nogil:
        cdef const int64_t* key = self.distinct.keys.data + 3 * (number >> 1)
        cdef int length = (63 - leading_zeros(key[2])) >> 1
        cdef Junction junction = Junction(key[0], key[1], key[2] ^ (<uint64_t>1 << (2 * length)), length)
        return mirror(junction) if number & 1 else junction

    cdef int file(self, int64_t leave) except -1 nogil:
        """Give the next number its place in its bucket's list, which is sorted by `leave`."""
        cdef int64_t key = leave >> BUCKET_BITS, number = self.leaves.size
        cdef int64_t bucket = self.buckets.add(&key)
        if bucket == self.bucket_heads.size:
            self.bucket_heads.push(UNKNOWN)
        self.leaves.push(leave)
        self.following.push(UNKNOWN)
        cdef int64_t* link = self.bucket_heads.data + bucket
        while link[0] != UNKNOWN and self.leaves.data[link[0]] <= leave:
            link = self.following.data + link[0]
        self.following.data[number] = link[0]
        link[0] = number
        return 0

    cdef int ahead(self, int64_t address, int64_t end, int64_t* found, int most) noexcept nogil:
        """Write the first junctions that leave after `address` and before `end`; return how many."""
        cdef int64_t key, bucket, number
        cdef int count = 0
        for key in range(
            address >> BUCKET_BITS, min(end >> BUCKET_BITS, (address >> BUCKET_BITS) + MOST_BUCKETS) + 1
        ):
            bucket = self.buckets.find(&key)
            number = UNKNOWN if bucket < 0 else self.bucket_heads.data[bucket]
            while number != UNKNOWN:
                if address < self.leaves.data[number] < end:
                    found[count] = number
                    count += 1
                    if count == most:
                        return count
                number = self.following.data[number]
        return count
