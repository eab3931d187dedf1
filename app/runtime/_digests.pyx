"""MD5 and SHA-512 of many texts side by side.

    one, two = Hasher(widest()), Hasher(widest())
    update_all([one, two], [b"AC", b"TT"])
    update_all([one], [b"GT"])

`one.digest()` is then the MD5 of ACGT, f1f8f4bf..., followed by its SHA-512, 68a178f7....
"""

import math

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

cdef extern from "runtime/digests.h" nogil:
    ctypedef struct Task:
        void* state
        const uint8_t* text
        int64_t blocks

    uint32_t md5_constants[64]
    uint64_t sha_constants[80]
    int widest_vector()
    void run_tasks(Task* tasks, int64_t count, bint sha, int bits)

cdef enum:
    BLOCK = 128  # one of SHA-512, or two of MD5


cdef struct State:
    uint32_t md5[4]
    uint64_t sha[8]


cdef State START


cdef uint64_t root_fraction(prime, degree) except? 0:
    """The first 64 bits after the point of a root, by Newton's method from above."""
    one = <object>1
    scaled, root = prime << 64 * degree, one << 69
    while (better := ((degree - 1) * root + scaled // pow(root, degree - 1)) // degree) < root:
        root = better
    return root % (one << 64)


cdef int derive_constants() except -1:
    """As the standards define them: from sines, and from the roots of primes."""
    primes = []
    for number in range(2, 410):
        if all([number % prime for prime in primes]):
            primes.append(number)
    for index in range(80):
        sha_constants[index] = root_fraction(primes[index], 3)
    for index in range(8):
        START.sha[index] = root_fraction(primes[index], 2)
    for index in range(64):
        md5_constants[index] = int(abs(math.sin(index + 1)) * 4294967296.0)
    cdef bytes counting = bytes.fromhex("0123456789abcdeffedcba9876543210")
    memcpy(START.md5, <const char*>counting, 16)
    return 0


derive_constants()


def widest():
    """The bits in this processor's vectors: 512, 256, or 0 where the kernel cannot run."""
    return widest_vector()


cdef void run_alone(void* state, const uint8_t* text, int64_t blocks, bint sha, int bits) noexcept nogil:
    cdef Task task = Task(state, text, blocks)
    run_tasks(&task, 1, sha, bits)


@cython.final
cdef class Hasher:
    cdef State state
    cdef uint8_t tail[BLOCK]  # the last size % BLOCK bytes
    cdef int bits
    cdef readonly int64_t size

    def __cinit__(self, int bits):
        if bits not in (256, 512) or bits > widest_vector():
            raise ValueError(f"this processor has no vectors of {bits} bits")
        self.bits = bits
        self.state = START

    cdef void take(self, const uint8_t* text, int64_t size, Task* md5, Task* sha) noexcept:
        """Deal with both ends of the text, and leave its whole blocks as tasks."""
        cdef int64_t held = self.size % BLOCK, head = min(size, (BLOCK - held) % BLOCK)
        cdef int64_t blocks = (size - head) // BLOCK
        memcpy(self.tail + held, text, head)
        if held + head == BLOCK:
            run_alone(self.state.md5, self.tail, 2, False, self.bits)
            run_alone(self.state.sha, self.tail, 1, True, self.bits)
        memcpy(self.tail, text + head + blocks * BLOCK, (size - head) % BLOCK)
        md5[0] = Task(&self.state.md5[0], text + head, 2 * blocks)
        sha[0] = Task(&self.state.sha[0], text + head, blocks)
        self.size += size

    def digest(self):
        """The 16 bytes of the MD5, then the 64 of the SHA-512."""
        cdef State state = self.state
        cdef uint8_t padded[2 * BLOCK]
        cdef uint8_t result[80]
        cdef int64_t index, held = self.size % BLOCK
        cdef int64_t md5_end = (held + 72) // 64 * 64, sha_end = (held + 144) // BLOCK * BLOCK
        cdef uint64_t length = 8 * self.size
        memset(padded, 0, sizeof(padded))
        memcpy(padded, self.tail, held)
        padded[held] = 0x80
        memcpy(padded + md5_end - 8, &length, 8)
        run_alone(state.md5, padded, md5_end // 64, False, self.bits)
        memset(padded + md5_end - 8, 0, 8)
        for index in range(8):
            padded[sha_end - 1 - index] = length >> 8 * index
        run_alone(state.sha, padded, sha_end // BLOCK, True, self.bits)
        memcpy(result, state.md5, 16)
        for index in range(64):
            result[16 + index] = state.sha[index // 8] >> 56 - 8 * (index % 8)
        return result[:80]


def update_all(list hashers not None, list texts not None):
    """Add each text to its hasher. Texts of like length keep the most lanes busy."""
    cdef int64_t index, count = len(hashers)
    cdef Hasher hasher
    cdef bytes text
    cdef int bits = 0
    if not count == len(texts) == len(set(hashers)) or None in hashers or None in texts:
        raise ValueError("each text needs a hasher of its own")
    cdef Task* tasks = <Task*>calloc(2 * count + 1, sizeof(Task))
    if tasks == NULL:
        raise MemoryError
    try:
        for index in range(count):
            hasher, text = hashers[index], texts[index]
            hasher.take(text, len(text), tasks + index, tasks + count + index)
            bits = hasher.bits
        with nogil:
            run_tasks(tasks, count, False, bits)
            run_tasks(tasks + count, count, True, bits)
    finally:
        free(tasks)
