"""A pack's distinct junctions: leave a source here, write these bases, rejoin there.

(leave 10, "A", rejoin 11) is a substitution. Read on the other strand it is (leave -11, "T", rejoin -10).
The two are numbered as a pair, so that `number ^ 1` turns one into the other.
"""

cimport cython
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memmove

from genodb._app.compress._interner cimport Interner
from genodb._app.runtime._bases cimport leading_zeros, mirror_bases
from genodb._app.runtime._buffers cimport Longs, count_up_to

cdef enum:
    BUCKET_BITS = 8
    BUCKET_MASK = 255
    NUMBER_MASK = 0x7FFFFFFF
    MOST_BUCKETS = 128  # that a cursor looks into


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
        self.leaves, self.filed, self.extents = Longs(), Longs(), Longs()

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
        """Give the next number its place in its bucket."""
        cdef int64_t key = leave >> BUCKET_BITS, entry = (leave & BUCKET_MASK) << 32 | self.leaves.size
        cdef int64_t bucket = self.buckets.add(&key), place
        if 2 * bucket == self.extents.size:
            self.extents.push(0)
            self.extents.push(0)
        cdef int64_t* extent = self.extents.data + 2 * bucket
        cdef int64_t count = extent[1]
        if count & (count - 1) == 0:  # full: move to twice the room
            self.filed.reserve(2 * count + 1)
            memcpy(self.filed.data + self.filed.size, self.filed.data + extent[0], 8 * count)
            extent[0] = self.filed.size
            self.filed.size = self.filed.size + max(1, 2 * count)
        cdef int64_t* entries = self.filed.data + extent[0]
        place = count_up_to(entries, count, entry)
        memmove(entries + place + 1, entries + place, 8 * (count - place))
        entries[place] = entry
        extent[1] += 1
        return self.leaves.push(leave)

    cdef Cursor between(self, int64_t after, int64_t before) noexcept nogil:
        """A cursor for `advance`, which holds until a junction is added."""
        cdef int64_t first = after >> BUCKET_BITS
        return Cursor(after, before, first - 1, min(before >> BUCKET_BITS, first + MOST_BUCKETS), NULL, NULL)

    cdef int64_t advance(self, Cursor* cursor) noexcept nogil:
        """The cursor's next junction, or UNKNOWN after the last."""
        cdef int64_t bucket, count, number, last_passed
        while cursor.next == cursor.stop:
            if cursor.bucket >= cursor.last_bucket:
                return UNKNOWN
            cursor.bucket += 1
            bucket = self.buckets.find(&cursor.bucket)
            if bucket >= 0:
                count = self.extents.data[2 * bucket + 1]
                cursor.next = self.filed.data + self.extents.data[2 * bucket]
                cursor.stop = cursor.next + count
                if cursor.bucket == cursor.after >> BUCKET_BITS:
                    last_passed = (cursor.after & BUCKET_MASK) << 32 | NUMBER_MASK
                    cursor.next += count_up_to(cursor.next, count, last_passed)
        number = cursor.next[0] & NUMBER_MASK
        cursor.next += 1
        return number if self.leaves.data[number] < cursor.before else UNKNOWN
